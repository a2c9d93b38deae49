"""What a column holds, going by its header."""

import re
from functools import lru_cache

from bayes_srgm.vocabulary.dialects import header_role, in_english, without_subject
from bayes_srgm.wording import plain


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


GAPS = "time between failures"
PERIOD_LABELS = _words("day week month year sprint iteration period interval instance")
_UNITS = PERIOD_LABELS | _words("millisecond second minute hour")
_SHORT = {"wk": "week", "hr": "hour", "h": "hour", "sec": "second", "s": "second", "min": "minute"}
_SHORT |= {"ms": "millisecond", "occurrence": "failure"}
_CUMULATIVE = _words("cum cumul cumulative cumulated accumulated running far")
_FAULT = _words("fault failure defect bug error issue count detected found discovered reported")
_FAULT |= _words("crash crashe incident created opened")
_OTHER_MEASURE = _words("corrected fixed closed resolved removed open remaining id rate density expected")
_OTHER_MEASURE |= _words("predicted estimated planned percent type severity comment case")
_FIXED = _words("corrected fixed resolved closed")
_CODE = _words("code line loc sloc kloc point")
_EFFORT = _words("cpu execution exec test testing tester person man staff work spent")
_WHEN = _words("at on date time utc ts timestamp datetime")
# For each date of a bug: the words that name it alone, and those that need one such as "date" beside them.
_EVENTS = {
    "created": (
        _words("created creation opened opendate reported submitted filed createddate createdat logged raised"),
        _words("create found detected detection discovered identified report submit submission entered"),
    ),
    "resolved": (_words("resolved fixed solved"), _words("resolution resolve fix corrected")),
    "closed": (_words("closed completed canceled cancelled"), _words("close closing closure completion done finished")),
    "updated": (_words("updated changed changeddate modified edited"), _words("update change modification verified")),
}
_EXACT = {
    "t": "time",
    "it": "lengths",
    "fc": "counts",
    "cfc": "cumulative",
    "ft": "failure_times",
    "if": "gaps",
    "tbf": "gaps",
    "indicator": "indicator",
}


def words_of(header: str, *, with_unit: bool = True) -> list[str]:
    """Lower-case singular words. A unit is whatever stands in brackets."""
    text = header if with_unit else re.sub(r"\(.*?\)|\[.*?\]", " ", header)
    words = re.findall(r"[^\W_]+", in_english(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)).casefold())
    singular = [word[:-1] if len(word) > 2 and word.endswith("s") else word for word in words]
    return [_SHORT.get(word, word) for word in singular]


def unit_of(header: str) -> str:
    """The unit of time that a header names; empty if it names none."""
    return next((word for word in reversed(words_of(header)) if word in _UNITS), "")


@lru_cache(maxsize=20_000)
def series_role(header: str) -> str | None:
    """The role of a column in a numeric table, going by its header, or None if it has none.

    It is one of the readers' `ROLES`; or `indicator`; or `total`, which may be counts or cumulative counts.
    """
    ordered = words_of(header, with_unit=False)
    words = set(ordered)
    is_cumulative = bool(_CUMULATIVE & set(words_of(header))) or ordered[-2:] == ["to", "date"]
    running = "cumulative_" if is_cumulative or "total" in words else ""
    if "".join(ordered) in _EXACT:
        return _EXACT["".join(ordered)]
    if _names_fixes(words):
        return f"{running}fixed"
    if _names_new_code(words):
        return f"{running}new_code"
    if words & _OTHER_MEASURE:
        return None
    if words & {"between", "interfailure", "interarrival", "inter", "gap"} or {"since", "last"} <= words:
        return "failure_times" if is_cumulative else "gaps"
    if _names_effort(words):
        return f"{running}effort"
    if words & _FAULT:
        return _role_of_faults(header, ordered, is_cumulative)
    return _role_without_faults(ordered, is_cumulative)


def _names_fixes(words: set[str]) -> bool:
    return bool(words & _FIXED) and words <= _FIXED | _FAULT | _CUMULATIVE | {"number", "of", "total"}


def _names_new_code(words: set[str]) -> bool:
    return bool(words & {"new", "added", "changed"} and words & _CODE) or words == {"churn"}


def _names_effort(words: set[str]) -> bool:
    is_time_spent = words & _EFFORT and words & {"hour", "time", "second", "minute"} and not words & _FAULT
    is_staff_days = "day" in words and words & {"tester", "person", "man", "staff"}
    return bool("effort" in words or is_time_spent or is_staff_days)


def _role_of_faults(header: str, ordered: list[str], is_cumulative: bool) -> str | None:
    """The role of a header that speaks of faults: their times, their counts, or only their serial numbers."""
    words = set(ordered)
    if "time" in words and "per" not in words:
        return "failure_times"
    if {"failure", "interval"} <= words and not words & {"per", "in"}:
        return "gaps"
    if header.endswith("#") or ordered[-1] == "no" or ordered in (["failure", "number"], ["fault", "number"]):
        return None
    if _names_a_moment(ordered, is_cumulative):
        return "time"
    return _role_of_counts(words, is_cumulative)


def _role_without_faults(ordered: list[str], is_cumulative: bool) -> str | None:
    """The role of any other header: a time, a length, or counts that are headed only as a total."""
    words = set(ordered)
    if _names_a_moment(ordered, is_cumulative):
        return "time"
    if words and words <= _CUMULATIVE | {"total"}:
        return _role_of_counts(words, is_cumulative)
    if words & {"length", "duration"} or ("interval" in words and len(words & _UNITS) > 1):
        return "lengths"
    if words & (_UNITS | {"time"}) or words == {"timestamp"}:
        return "time"
    return None


def _names_a_moment(ordered: list[str], is_cumulative: bool) -> bool:
    """Whether it is a date, or a header such as "Day of failure"."""
    return (ordered[1:2] == ["of"] and ordered[0] in _UNITS) or ("date" in ordered and not is_cumulative)


def _role_of_counts(words: set[str], is_cumulative: bool) -> str:
    if is_cumulative:
        return "cumulative"
    return "total" if "total" in words else "counts"


def described_column(preamble: str) -> str | None:
    """A header for a lone column of values, if the text above it says what they are, and only one thing."""
    text = " ".join(preamble.casefold().split())
    phrases = {
        GAPS: r"between[ -](successive )?failures|inter-? ?failure",
        "failures": r"(failure|fault|defect)s? (counts|per|in each|each)\b",
    }
    sentences = [header for header, phrase in phrases.items() if re.search(phrase, text)]
    return sentences[0] if len(sentences) == 1 and "cumulative" not in text else None


@lru_cache(maxsize=20_000)
def item_role(header: str) -> str | None:
    """The role of a column in an export with one row a bug: one of the dialects', or `dated` for a bare date."""
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", header)
    role = header_role(header) or header_role(bare)
    if role:
        return role
    words = set(words_of(without_subject(header if plain(bare) == "custom field" else bare))) - {"last", "actual", "of"}
    rest = words - _WHEN
    dated = bool(words & _WHEN)
    for event, (alone, with_date) in _EVENTS.items():
        if len(rest) == 1 and (rest <= alone or (dated and rest <= with_date)):
            return event
    if rest & _EVENTS["updated"][0] and "by" not in rest:
        return "updated"
    return "dated" if dated and rest <= _FAULT else None
