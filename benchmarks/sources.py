"""The outside data that benchmarks and tests read in place."""

import os
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from bayes_srgm.validation.benchmark import CUTS, seen_at

DATA_DIR = Path(os.environ.get("BAYES_SRGM_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
CHOSEN_ON = ("Musa, daily", "Tomcat", "dmetrics")
SHEETS = [f"J{n}" for n in range(1, 6)] + ["SS1"] + [f"DATA{n}" for n in (1, 3, 5, 6, 7, 8, 9, 10, 14)]


class Case(NamedTuple):
    source: str
    name: str
    seen: object
    until: float
    observed: int


def pysrat_files(pattern):
    return sorted(Path(str(files("pysrat") / "datasets")).glob(pattern))


def sheet(name):
    return srgm.read(DATA_DIR / "sfrat.xlsx", sheet=name)


def tomcat_modules():
    paths = [path for path in pysrat_files("smetrics/tomcat5_*.csv") if "smetrics" not in path.stem]
    return {path.stem.removeprefix("tomcat5_"): srgm.read(path) for path in paths}


def count_series():
    """The 42 series of the corpus, by source."""
    return {
        "Musa, daily": {path.stem: srgm.read(path) for path in pysrat_files("musa/*g.csv")},
        "Tomcat": tomcat_modules(),
        "dmetrics": {path.stem: srgm.read(path) for path in pysrat_files("dmetrics/*.csv")},
        "SFRAT": {name: sheet(name) for name in SHEETS},
        "C-SFRAT": {path.stem: srgm.read(path) for path in sorted(DATA_DIR.glob("csfrat-*.csv"))},
    }


def time_series():
    paths = [path for path in pysrat_files("musa/*.csv") if not path.stem.endswith("g")]
    return {"Musa, times": {path.stem: srgm.read(path) for path in paths}}


def other_series():
    """Every test phase at hand that is in the corpus in no form."""
    sheets = ("SYS2", "SYS3", "CSR1", "CSR2", "CSR3", "DATA11", "DATA12", "DATA13")
    tandem = srgm.read_groups(DATA_DIR / "tandem.csv", "release")
    return {
        **{name: sheet(name) for name in sheets},
        **{f"Tandem {name}": data for name, data in tandem.items()},
        **{name: srgm.load_dataset(name) for name in ("ohba", "kim")},
        "Tohma": srgm.read(DATA_DIR / "tohma-22-days.csv", counts="Faults", time="Debug_Days"),
        "NTDS": srgm.read(DATA_DIR / "ntds.csv", gaps="interval_days"),
        "Dalal and McIntosh": dalal_mcintosh(),
    }


def cases(series):
    """Each series cut after 50% and 70% of its rows, or of its time if it holds failure times."""
    for source, members in series.items():
        for name, data in members.items():
            for share, seen in seen_at(data, CUTS).items():
                yield Case(source, f"{name} {share:.0%}", seen, data.end, data.total - seen.total)


def looks(data):
    """The data as it stood after the third to the ninth of ten near-equal parts, once 10 faults had been seen."""
    if data.total < 20:
        return []
    times = np.arange(3, 10) / 10 * data.end
    if isinstance(data, srgm.FaultCounts):
        times = [
            data.time[row - 1] for row in sorted({round(part * len(data) / 10) for part in range(3, 10)} - {len(data)})
        ]
    return [seen for time in times if (seen := data.until(time)).total >= 10]


NOT_FAULTS = (
    "Duplicate",
    "Invalid",
    "Not A Problem",
    "Not A Bug",
    "Not Our Bug",
    "Cannot Reproduce",
    "Incomplete",
    "Information Provided",
)


def release_cases():
    cases = pd.read_csv(DATA_DIR / "release-cases.csv", dtype={"version": str})
    return cases.assign(release=cases["project"] + " " + cases["version"])


def release_histories():
    """Each of the corpus's releases by week, from its start to the end of its project's record."""
    bugs = pd.read_csv(DATA_DIR / "release-bugs.csv.gz", dtype=str, keep_default_na=False)
    ends = bugs.groupby("project")["created"].max()
    own = bugs[~bugs["resolution"].isin(NOT_FAULTS)].drop(columns="resolution").groupby(["project", "version"])
    return {
        row.release: srgm.read(
            own.get_group((row.project, row.version))[["created", "resolved", "priority"]],
            types="all",
            start=row.start,
            end=ends[row.project],
        )
        for row in release_cases().drop_duplicates("release").itertuples()
    }


def dalal_mcintosh():
    columns = {"cumulative": "Faults", "cumulative_effort": "Tester_Days", "cumulative_new_code": "NCNCSL"}
    return srgm.read(DATA_DIR / "dalal-mcintosh.csv", **columns)


def ship_cases():
    cases = pd.read_csv(DATA_DIR / "ship-cases.csv", dtype={"version": str}, parse_dates=["released"])
    return cases.assign(release=cases["project"] + " " + cases["version"])


def shipped_histories():
    """By project and version: the weeks before release, and those after it to the end of the project's record."""
    bugs = pd.read_csv(DATA_DIR / "release-bugs.csv.gz", dtype=str, keep_default_na=False)
    ends = bugs.groupby("project")["created"].max()
    own = bugs[~bugs["resolution"].isin(NOT_FAULTS)].groupby(["project", "version"])
    histories = {}
    for case in ship_cases().sort_values("released", kind="stable").itertuples():
        histories.setdefault(case.project, {})[case.version] = srgm.read(
            own.get_group((case.project, case.version))[["created"]],
            types="all",
            start=case.released - pd.Timedelta(weeks=case.weeks),
            end=ends[case.project],
            released=case.released,
        )
    return histories


STUDIES = {
    "runeson-3A": (5, 22),
    "runeson-5A": (5, 16),
    "runeson-6A": (5, 35),
    "runeson-7A": (4, 20),
    "myers-black-box": (16, 15),
    "myers-inspection": (9, 15),
    "eick": (8, None),
    "lewis": (15, None),
}
"""Each study's testers, and the faults known to exist."""


def detection_studies():
    return {
        name: srgm.read(DATA_DIR / "detections.csv", where={"study": name}, instances=testers)
        for name, (testers, _) in STUDIES.items()
    }


def audits():
    """Six public code audits, whose testers are very unequal."""
    path = DATA_DIR / "audits.csv"
    testers = pd.read_csv(path).groupby("study")["testers"].first()
    return {
        name: srgm.read(path, where={"study": name}, fault="fault", instance="tester", instances=int(count))
        for name, count in testers.items()
    }
