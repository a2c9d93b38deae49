"""How often a doubt is raised on good data, and how often on the same data once it has been spoiled."""

from collections import Counter

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from bayes_srgm.data.silence import doubts_of
from benchmarks.fitting import quietly
from benchmarks.printing import show
from benchmarks.sources import DATA_DIR, NOT_FAULTS, count_series, other_series, ship_cases, time_series

SIMULATIONS = 40


def corpus():
    return {name: data for members in count_series().values() for name, data in members.items()}


def simulated():
    """Series from each curve of the default fit as fitted to Ohba's data, for one to three times as long as it."""
    rng = np.random.default_rng(0)
    for spec, draws in srgm.fit(srgm.load_dataset("ohba"), second_wave=False, seed=1).member_draws:
        for number in range(SIMULATIONS):
            row = rng.integers(len(draws["m"]))
            params = {name: float(draws[name][row]) for name in {"m", *spec.parameters} - {"expected_found"}}
            yield srgm.simulate(spec.name, params, int(rng.integers(19, 58)), likelihood=spec.law.name, seed=number)


def project_exports():
    """Each project's bugs as an export, with those that name no version, and its dates of release."""
    bugs = pd.read_csv(DATA_DIR / "release-bugs.csv.gz", dtype=str, keep_default_na=False)
    bugs = bugs[~bugs["resolution"].isin(NOT_FAULTS)]
    dates = pd.read_csv(DATA_DIR / "release-dates.csv", dtype=str)
    for project, flow in pd.read_csv(DATA_DIR / "bug-flow.csv.gz").groupby("project"):
        named = bugs.loc[bugs["project"] == project, ["created", "version"]]
        others = flow.set_index("day")["bugs"].sub(named["created"].value_counts(), fill_value=0).clip(0).astype(int)
        unnamed = pd.DataFrame({"created": others.index.repeat(others), "version": ""})
        released = dates[dates["project"] == project].set_index("version")["released"].to_dict()
        yield project, pd.concat([named, unnamed]).assign(type="Bug"), released


def ship_day_exports(weeks_late=0):
    """Each ship day as its test lead would read it. With `weeks_late`, the file is that much older than the end."""
    cases = ship_cases()
    for project, export, released in project_exports():
        for case in cases[cases["project"] == project].itertuples():
            day = f"{case.released:%Y-%m-%d}"
            out = {name: when for name, when in released.items() if when < day}
            end = case.released + pd.Timedelta(days=7 * weeks_late - 1)
            yield srgm.read(export[export["created"] < day], release=case.version, released=out, end=end)


def stale(data):
    """The same counts, with a third as many empty intervals after them."""
    more = np.arange(1, max(len(data) // 3, 2) + 1)
    return srgm.FaultCounts(
        np.append(data.counts, 0 * more), np.append(data.time, data.end + more * np.median(data.lengths))
    )


def rates(series):
    names = [{doubt.name for doubt in doubts_of(data)} for data in series]
    kinds = ", ".join(f"{count} {name}" for name, count in Counter(name for own in names for name in own).most_common())
    doubted = sum(map(bool, names))
    return {"cases": len(names), "doubted": doubted, "share": doubted / len(names), "which": kinds}


def main():
    groups = {
        "the corpus's complete series": corpus().values(),
        "other complete series": [*other_series().values(), *time_series()["Musa, times"].values()],
        "simulated series": simulated(),
        "ship days, as exports": ship_day_exports(),
        "the corpus, with a third more of empty rows": map(stale, corpus().values()),
        "ship days, from a file 13 weeks old": ship_day_exports(13),
    }
    table = pd.DataFrame.from_dict({name: rates(series) for name, series in groups.items()}, orient="index")
    show("Doubts about the data", table.rename_axis("data"))


if __name__ == "__main__":
    with quietly():
        main()
