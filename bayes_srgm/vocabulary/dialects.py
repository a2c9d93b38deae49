"""What the words in people's files mean. The words themselves are in words.toml."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path

from bayes_srgm.wording import plain

_TABLES = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))


def _table(name: str) -> dict[str, frozenset[str]]:
    return {key: frozenset(map(plain, phrases)) for key, phrases in _TABLES[name].items()}


def any_of(words: Iterable[str]) -> str:
    """The regular expression that matches any of some words, the longest first."""
    return "|".join(map(re.escape, sorted(words, key=lambda word: (-len(word), word))))


CREATED = _table("created")
HEADERS = {"created": frozenset[str]().union(*CREATED.values()), **_table("headers")}
SEVERITY_RANKS = {word: rank for rank, words in enumerate(_table("severities").values()) for word in words}

_WORDS = _table("words")
DEFECT = _WORDS["defect"]
TOTAL = _WORDS["total"]
BUG_WORDS = _WORDS["bug"]
KINDS_OF_BUG = _WORDS["kind_of_bug"]
UNTYPED = _WORDS["untyped"]
REQUESTS = _WORDS["request"]
DUPLICATE = _WORDS["duplicate"]
DUPLICATE_OF = _WORDS["duplicate_of"]
NOT_A_BUG = _WORDS["not_a_bug"]
FIXED = _WORDS["fixed"]
OPEN = _WORDS["open"]
UNFINISHED = _WORDS["unfinished"]
CLOSED = _WORDS["closed"]
NO_VERSION = _WORDS["no_version"]
CATCH_ALL = _WORDS["catch_all"]
PLANNED = _WORDS["planned"]
AFTERNOON = _WORDS["afternoon"]
MORNING = _WORDS["morning"]

CAPS = {
    "": (1000, 10_000),
    "bug id": (500,),
    "tracker": (25, 100, 500),
    "number": (30, 100),
    "iid": (20, 100),
    "fields": (50, 100, 200),
}
"""The rows at which a tracker stops by default, by a header that marks it: any, Bugzilla, Redmine, GitHub, GitLab,
and the JSON of Jira and Azure DevOps."""

_ENGLISH = {
    word: "" if english == "nothing" else english for english, words in _table("translations").items() for word in words
}
_WHOLE_HEADERS = {"data": "date", "tag": "day"}  # which inside an English header mean something else
_UNSPACED = re.compile(any_of(word for word in _ENGLISH if word >= "\u3040"))
_ROLES = {name.replace(" ", ""): role for role, names in reversed(HEADERS.items()) for name in names}
_WRAPPING = re.compile(r"^(system|microsoft vsts common|microsoft vsts build|custom field|fields) | (name|value)$")
_SUBJECT = re.compile(f"^({any_of(_WORDS['subject'])}) ?(?=..)")


def without_subject(header: str) -> str:
    """Plain words, so that "Defect Status" and "fields.status.name" are both a status."""
    return _SUBJECT.sub("", _WRAPPING.sub("", plain(header)))


def header_role(header: str) -> str | None:
    """The role that a tracker's header has, if it is a known one."""
    return _ROLES.get(plain(header).replace(" ", "")) or _ROLES.get(without_subject(header).replace(" ", ""))


def in_english(header: str) -> str:
    """A header with each word that is known in another language put into English."""

    def translated(match: re.Match[str]) -> str:
        word = plain(match[0])
        return _ENGLISH.get(word, _ENGLISH.get(word.removesuffix("s"), match[0]))

    spaced = _UNSPACED.sub(lambda match: f" {_ENGLISH[match[0]]} ", header)
    return _WHOLE_HEADERS.get(plain(header)) or re.sub(r"[^\W_]+", translated, spaced)


def language_of(headers: Iterable[str]) -> str | None:
    """The language of an export, going by its header for the date of creation."""
    names = set(map(plain, headers))
    return next((language for language, words in CREATED.items() if names & words), None)


def names_a_bug(text: str) -> bool:
    """Whether a type or a label says that an issue is a bug."""
    words = plain(text)
    return words in KINDS_OF_BUG or (not BUG_WORDS.isdisjoint(words.split()) and words not in NOT_A_BUG)


def verdict_of(text: str) -> str:
    """A resolution's own word: without the status in "RESOLVED DUPLICATE", or the scope in "status: invalid"."""
    return re.sub(r"^(resolved|closed|verified|status|resolution|r) (as )?", "", plain(text))
