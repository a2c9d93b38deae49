"""Month names in every language that Babel knows."""

from collections.abc import Iterable
from functools import cache

from bayes_srgm.errors import DataError
from bayes_srgm.wording import option, plain

# Spellings of Java's older locale data, which Jira writes.
_OLDER = {"de": {"mrz": 3}}


@cache
def _names(language: str) -> dict[str, int]:
    """Each name and abbreviation, and any start of a name that belongs to one month alone."""
    from babel import Locale

    months = Locale.parse(language).months
    whole = dict[str, int]()
    starts = dict[str, int]()
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for number, written in months[context][width].items():
                name = plain(written).removeprefix("de ")
                whole[name] = number
                for size in range(3, len(name)):
                    starts[name[:size]] = number if starts.get(name[:size], number) == number else 0
    return {name: number for name, number in starts.items() if number} | whole | _OLDER.get(language, {})


@cache
def _languages() -> list[str]:
    """Each language and script, and the few regions that name their months differently."""
    from babel.localedata import locale_identifiers

    plainest = [
        name for name in locale_identifiers() if name != "root" and all(len(part) == 4 for part in name.split("_")[1:])
    ]
    return [*sorted(plainest), "de_AT", "es_PE", "fr_CA", "ar_SY", "ar_DZ", "ar_MA"]


def month_numbers(words: Iterable[str], language: str | None, likely: str | None = None) -> dict[str, int]:
    """The month of each word, in the language that explains the most of them. Words that it lacks are left out."""
    spelled = {word: plain(word) for word in words}

    def reading(language: str) -> dict[str, int]:
        return {word: _names(language)[name] for word, name in spelled.items() if name in _names(language)}

    if language:
        from babel import UnknownLocaleError

        try:
            return reading(language.replace("-", "_"))
        except (UnknownLocaleError, ValueError):
            raise DataError(f"Unknown language {language!r}; give a code such as fr or pl.") from None
    english = reading("en")
    if len(english) == len(spelled):
        return english
    if likely and len(own := reading(likely)) == len(spelled):
        return own
    readings = {name: reading(name) for name in _languages()}
    most = max(map(len, readings.values()))
    best = {name: found for name, found in readings.items() if len(found) == most}
    if most <= len(english):
        return english
    first = next(iter(best))
    other = next(
        (name for name, found in best.items() if any(best[first].get(w, n) != n for w, n in found.items())), None
    )
    if other:
        word = next(w for w, n in best[other].items() if best[first].get(w, n) != n)
        raise DataError(
            f"{word!r} is month {best[first][word]} in the language {first}, and month {best[other][word]} in {other}; "
            f"say which language the dates are in with {option('language')}."
        )
    return best[first]
