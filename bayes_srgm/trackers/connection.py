"""Requests to one origin, with bounded waits and retries. A token goes nowhere else, and appears in no message."""

import base64
import ipaddress
import json
import os
import re
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import httpx
import pandas as pd

from bayes_srgm import __version__, limits
from bayes_srgm.errors import DataError
from bayes_srgm.wording import printable

TIMEOUT = 60.0
"""In seconds, for any silence. A whole reply may take three times as long."""
_ATTEMPTS = 5
_REDIRECTS = 5
_LONGEST_WAIT = 15 * 60


@dataclass(frozen=True)
class Token:
    """A tracker's secret, with the environment variable that it came from."""

    variable: str
    """The environment variable that holds it."""
    secret: str = field(repr=False)

    @classmethod
    def of_environment(cls, variables: tuple[str, ...]) -> "Token | None":
        """The token in the first of these variables that is set, if any is."""
        for variable in variables:
            secret = os.environ.get(variable, "").strip()
            if secret:
                if not re.fullmatch(r"[!-~]+", secret):
                    raise DataError(f"{variable} has spaces or other characters that no token has; set it again.")
                return cls(variable, secret)
        return None

    def basic(self, user: str) -> dict[str, str]:
        """The header of basic authentication, with the token as the password."""
        return {"Authorization": "Basic " + base64.b64encode(f"{user}:{self.secret}".encode()).decode()}

    def bearer(self) -> dict[str, str]:
        """The header that carries the token as a bearer's."""
        return {"Authorization": f"Bearer {self.secret}"}


class Reply(NamedTuple):
    """A tracker's answer: its JSON, its headers, and the link to its next page."""

    body: Any
    headers: Mapping[str, str]
    next_page: httpx.URL | None


class RefusedError(DataError):
    """The error that a tracker answered, and said no. `reason` has its own words."""

    def __init__(self, message: str, status: int, reason: str = "") -> None:
        super().__init__(message)
        self.status = status
        self.reason = reason

    def __reduce__(self) -> tuple[Any, ...]:
        return DataError, self.args


def is_loopback(host: str) -> bool:
    """Whether a host is this machine itself."""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


class Connection:
    """The requests to one tracker's API.

    `credentials` are the headers that carry the token, and `advice` says how to give a good one.
    """

    def __init__(self, base: httpx.URL, token: Token | None, credentials: Mapping[str, str], advice: str) -> None:
        if token and base.scheme != "https" and not is_loopback(base.host):
            raise DataError(f"The token in {token.variable} would cross the network unencrypted; use an https address.")
        self._base = base
        self._advice = advice
        self._secrets = [token.secret, *(value.split()[-1] for value in credentials.values())] if token else []
        headers = {"Accept": "application/json", "User-Agent": f"bayes-srgm/{__version__}", **credentials}
        # A proxy would see a token that is sent to the loopback address in the clear.
        self._client = httpx.Client(headers=headers, timeout=TIMEOUT, trust_env=not is_loopback(base.host))
        self.started: pd.Timestamp | None = None
        """The time of the first reply, in UTC, by the tracker's own clock if it tells."""

    def close(self) -> None:
        """Close the connection."""
        self._client.close()

    def get(self, path: str, **parameters: Any) -> Reply:
        """The reply to one GET request."""
        return self._ask(self._url(path, parameters))

    def search(self, path: str, question: Mapping[str, Any], **parameters: Any) -> Reply:
        """A question that is too long for an address, and so is posted."""
        return self._ask(self._url(path, parameters), question)

    def if_offered(self, path: str, *, most_pages: int | None = None, **parameters: Any) -> Any:
        """The body, or None if this tracker or this token does not offer it. A list is read to its last page."""
        try:
            pages = islice(self.pages(path, **parameters), most_pages)
            body = next(pages).body
        except RefusedError as error:
            if error.status in (403, 404, 410):
                return None
            raise
        if isinstance(body, list):
            return [*body, *(item for page in pages for item in page.body)]
        return body

    def pages(self, path: str, **parameters: Any) -> Iterator[Reply]:
        """The replies for each page of a list, following the tracker's own links."""
        url: httpx.URL | None = self._url(path, parameters)
        seen: set[httpx.URL] = set()
        while url is not None:
            if url in seen or len(seen) > limits.ROWS // 10:
                raise DataError(f"The pages of {self._base.host} do not come to an end.")
            seen.add(url)
            yield (reply := self._ask(url))
            url = reply.next_page

    def _url(self, path: str, parameters: Mapping[str, Any]) -> httpx.URL:
        given = {name: value for name, value in parameters.items() if value is not None}
        return httpx.URL(f"{str(self._base).rstrip('/')}/{path}", params=given or None)

    def _hidden(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "[token]")
        return text

    def _ask(self, url: httpx.URL, question: Mapping[str, Any] | None = None) -> Reply:
        for _ in range(_REDIRECTS):
            if (url.scheme, url.netloc) != (self._base.scheme, self._base.netloc):
                raise DataError(
                    f"{self._base.netloc.decode()} sent the request on to "
                    f"{self._hidden(f'{url.scheme}://{url.netloc.decode()}')}, which was not followed. If that is the "
                    f"tracker, give its address. If it is a sign-in page: {self._advice}"
                )
            response, text = self._patiently(url, question)
            try:
                if not response.has_redirect_location:
                    return Reply(self._body(response, text), response.headers, _next_page(url, response))
                url = url.join(response.headers["location"])
            except httpx.InvalidURL:
                raise DataError(f"{self._base.host} links to an address that is not valid.") from None
        raise DataError(f"{self._base.host} redirects without end.")

    def _patiently(self, url: httpx.URL, question: Mapping[str, Any] | None) -> tuple[httpx.Response, str]:
        for attempt in range(_ATTEMPTS):
            try:
                response, text = self._once(url, question)
            except httpx.HTTPError as error:
                cause = self._hidden(str(error)) or type(error).__name__
                wait = 2.0**attempt
                if attempt and isinstance(error, httpx.ConnectError | httpx.TimeoutException):
                    break
            else:
                if _is_rate_limit(response, text):
                    cause = "its rate limit was reached"
                    wait = _told_to_wait(response.headers, 60 * 2.0**attempt)
                elif response.status_code in (500, 502, 503, 504):
                    cause = f"it answered {response.status_code}"
                    wait = _told_to_wait(response.headers, 2.0**attempt)
                else:
                    return response, text
            if wait > _LONGEST_WAIT:
                hint = "" if self._secrets else f" A token raises the limit. {self._advice}"
                raise DataError(f"{self._base.host} asks for a wait of {wait / 60:,.0f} minutes, since {cause}.{hint}")
            if attempt + 1 < _ATTEMPTS:
                if wait >= 5:
                    print(f"Waiting {wait:.0f} s for {self._base.host}, since {cause}.", file=sys.stderr, flush=True)
                time.sleep(wait)
        raise DataError(f"Gave up on {self._base.host} after {attempt + 1} tries: {cause.rstrip('.')}.")

    def _once(self, url: httpx.URL, question: Mapping[str, Any] | None) -> tuple[httpx.Response, str]:
        content = bytearray()
        deadline = time.monotonic() + 3 * TIMEOUT
        with self._client.stream("GET" if question is None else "POST", url, json=question) as response:
            for chunk in response.iter_bytes():
                content += chunk
                limits.require_within(len(content), limits.REPLY_BYTES, f"bytes in a reply of {self._base.host}")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("its reply came too slowly")
        if self.started is None:
            told = pd.to_datetime(response.headers.get("date", ""), errors="coerce", utc=True)
            self.started = (pd.Timestamp.now("UTC") if pd.isna(told) else told).tz_localize(None).floor("s")
        text = content.decode("utf-8-sig", errors="replace")
        # A very short secret would be found all over an ordinary reply.
        if response.is_success and min(map(len, self._secrets), default=0) < 12:
            return response, text
        return response, self._hidden(text)

    def _body(self, response: httpx.Response, text: str) -> Any:
        host = self._base.host
        status = response.status_code
        try:
            body = json.loads(text)
        except (ValueError, RecursionError):
            body = None
        reason = _its_reason(body)
        # Jira answers a bad token with 200 and no issues, and Azure DevOps with 203 and a page.
        if status in (401, 203) or re.search("FAILED|DENIED", response.headers.get("x-seraph-loginreason", "")):
            what = "did not accept the token" if self._secrets else "needs a token"
            raise RefusedError(f"{host} {what}{reason}. {self._advice}", 401, reason)
        if not response.is_success:
            hint = f" Check the address; a private project looks the same without access. {self._advice}"
            path = self._hidden(response.url.path)
            raise RefusedError(
                f"{host} answered {status} for {path}{reason}.{hint if status in (403, 404) else ''}", status, reason
            )
        if body is None:
            raise DataError(
                f"{host} answered with no JSON, perhaps with a sign-in page. Check the address. {self._advice}"
            )
        return body


def _next_page(url: httpx.URL, response: httpx.Response) -> httpx.URL | None:
    """The next page's address. GitLab's links can name another host behind a proxy, so its number comes first."""
    number = response.headers.get("x-next-page")
    if number:
        return url.copy_set_param("page", number)
    link = response.links.get("next", {}).get("url")
    return url.join(link) if link else None


def _its_reason(body: Any) -> str:
    if isinstance(body, dict):
        said = next(filter(None, map(body.get, ("message", "errorMessages", "errors", "error"))), "")
    else:
        said = ""
    text = " ".join(map(str, said)) if isinstance(said, list) else str(said)
    return f" ({printable(text)[:300].rstrip('.')})" if text else ""


def _is_rate_limit(response: httpx.Response, text: str) -> bool:
    """GitHub gives 403 for one too."""
    headers = response.headers
    marked = (
        "retry-after" in headers or headers.get("x-ratelimit-remaining") == "0" or "rate limit" in text[:500].lower()
    )
    return response.status_code == 429 or (response.status_code == 403 and marked)


def _told_to_wait(headers: Mapping[str, str], otherwise: float) -> float:
    """In seconds. A header gives those, or a time since 1970, or a date."""
    spent = headers.get("x-ratelimit-remaining", "0") == "0"
    told = headers.get("retry-after") or (
        spent and (headers.get("x-ratelimit-reset") or headers.get("ratelimit-reset"))
    )
    if not told:
        return otherwise
    if re.fullmatch(r"\d+(\.\d+)?", told):
        if float(told) < 1e9:
            return float(told)
        return max(float(told) - time.time(), 0) + 1
    moment = pd.to_datetime(told, errors="coerce", utc=True)
    if pd.isna(moment):
        return otherwise
    return max(moment.timestamp() - time.time(), 0) + 1
