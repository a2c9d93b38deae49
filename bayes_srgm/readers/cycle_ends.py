"""Which of a project's releases end a cycle, where its bugs name no affected versions."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.errors import DataError
from bayes_srgm.readers.release_dates import releases_of
from bayes_srgm.readers.table import Table
from bayes_srgm.readers.versions import kind_of_release, parse_version, version_key
from bayes_srgm.wording import listing, option, plural

_NAMED = 8
_LATER_LOWER_ONES = 3


def with_cycle_ends(table: Table, data: FaultCounts) -> tuple[FaultCounts, list[str]]:
    """The whole project's data with the releases that end its cycles, and notes on which those are."""
    options = table.options
    releases = releases_of(table)
    calendar = data.about.calendar
    is_asked_for = options.released is not None
    if is_asked_for and not (calendar and data.about.daily):
        raise DataError(
            "To cut bugs into cycles at a list of releases, each needs its day, and they must be counted by day or by "
            f"week. Otherwise give {option('released')} the one date of this release."
        )
    # A start, with no list of the user's own, marks one test phase.
    if not releases.entries or not calendar or not data.about.daily or (options.start and not is_asked_for):
        options.refuse("every_release", because="no releases cut these bugs into cycles")
        return data, []
    names = [entry.name for entry in releases.entries]
    days = {name: day for name, day in releases.days_of(names).items() if calendar.position(day) < data.end}
    if is_asked_for:  # an entry that would end a cycle must have one date that can be read
        for name in set(_of_the_highest_kind(names)) - days.keys():
            releases.day_of(name)
    chosen = chosen_releases(days, every_release=bool(options.every_release))
    ends = [(name, float(calendar.position(days[name]))) for name in chosen if days[name] > calendar.origin]
    if not ends:
        return data, ["no release that ends a cycle lies within these dates"]
    data.about = replace(data.about, cycle_ends=tuple(ends))
    latest = ", ".join(f"{name} on {days[name]:%Y-%m-%d}" for name, _ in ends[-_NAMED:])
    more = f" {len(ends) - _NAMED:,} earlier releases, and then" if len(ends) > _NAMED else ""
    notes = [f"no bug names an affected version, so cycles end with{more} {latest}"]
    others = sorted(days.keys() - set(chosen), key=lambda name: (days[name], name), reverse=True)
    if others and not options.every_release:
        notes.append(
            f"passed over {plural(len(others), 'release')}, as patches, prereleases or those of another branch or "
            f"product: {listing(others, 3)} ({option('every_release', True)} changes that)"
        )
    return data, notes


def chosen_releases(days: Mapping[str, pd.Timestamp], *, every_release: bool) -> list[str]:
    """The releases that end a cycle, in order of time, with one for each day."""
    names = sorted(days, key=lambda name: (days[name], version_key(name)))
    if not every_release:
        names = _of_the_newest_branch(_of_the_main_product(_of_the_highest_kind(names), days))
    return list({days[name]: name for name in names}.values())


def _of_the_highest_kind(names: list[str]) -> list[str]:
    """The major and minor releases; failing those, the patches; then the prereleases; then whatever there is."""
    numbered = [name for name in names if parse_version(name).has_release_number]
    final = [name for name in numbered if not parse_version(name).is_prerelease]
    features = [name for name in final if kind_of_release(name) != "patch" and not parse_version(name).qualifier]
    return features or final or numbered or names


def _of_the_main_product(names: list[str], days: Mapping[str, pd.Timestamp]) -> list[str]:
    """The releases without those of other products that came meanwhile, as docs-1.2 does among server-3.1 and 3.2."""
    products = {name: parse_version(name).product for name in names if parse_version(name).has_release_number}
    if not products:
        return names
    ((main, _),) = Counter(products.values()).most_common(1)
    own = [name for name in names if products[name] == main]
    # A product that was renamed goes on under its new name, and with higher numbers.
    first = own[0]
    last = max(own, key=version_key)
    return [
        name
        for name in names
        if products[name] == main
        or (days[name] < days[first] and version_key(name) < version_key(first))
        or (days[name] > days[own[-1]] and version_key(name) > version_key(last))
    ]


def _of_the_newest_branch(names: list[str]) -> list[str]:
    """The releases that are higher than all before them. So 2.10 ends no cycle once 3.0 is out.

    A high number that several releases follow, and none ever reaches again, was a slip or a dead end.
    """
    if not all(parse_version(name).has_release_number for name in names):
        return names
    chosen: list[str] = []
    for place, name in enumerate(names):
        later = names[place + 1 :]
        major = parse_version(name).numbers[0]
        is_stray = len(later) >= _LATER_LOWER_ONES and all(parse_version(one).numbers[0] < major for one in later)
        if not is_stray and (not chosen or version_key(name) > version_key(chosen[-1])):
            chosen.append(name)
    return chosen
