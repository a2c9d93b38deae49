"""The bugs that followed the releases of three projects, forecast on their ship days with no affected versions.

Each project is scored with starting priors learned on the other two, and with its own earlier cycles.
`python -m benchmarks.cycles ship` instead learns from all three, and writes the package's own.
"""

import re
import sys
from unittest.mock import patch

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from bayes_srgm.components import field_priors
from bayes_srgm.data.cycles import earlier_cycles
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.learning import field_model
from bayes_srgm.learning.ship_days import as_they_stood, ship_days
from bayes_srgm.parallel import run_tasks
from benchmarks.escapes import CREDIT
from benchmarks.fitting import quietly
from benchmarks.printing import show
from benchmarks.rivals import LEVELS
from benchmarks.scoring import leads, scores, summarised
from benchmarks.sources import DATA_DIR

PROJECTS = ("AMQ", "TIMOB", "ALOY")
WEEK = pd.Timedelta(weeks=1)


def project(name):
    """A project's bugs as an export with no versions, and its list of releases as it stands."""
    flow = pd.read_csv(DATA_DIR / "bug-flow.csv.gz", parse_dates=["day"]).query("project == @name")
    dates = pd.read_csv(DATA_DIR / "release-dates.csv", dtype={"version": str}, parse_dates=["released"])
    export = pd.DataFrame({"type": "Bug", "created": flow["day"].repeat(flow["bugs"])}).reset_index(drop=True)
    return export, dates[dates["project"] == name].set_index("version")["released"].to_dict()


def cases(name):
    """Each release with one before it and one after: its day, the weeks to forecast, what came, and the recent bugs."""
    export, released = project(name)
    created = export["created"]
    days = sorted({day for version, day in released.items() if re.fullmatch(r"([A-Za-z]+ )?\d+\.\d+\.0", version)})
    for before, day, after in zip(days, days[1:], days[2:], strict=False):
        weeks = min(max((after - day) // WEEK, 4), 26)
        in_cycle = created.between(before, day, inclusive="left").sum()
        if day - before >= 4 * WEEK and in_cycle >= 10 and day + weeks * WEEK <= created.max():
            came = created.between(day, day + weeks * WEEK, inclusive="left").sum()
            recent = created.between(day - 13 * WEEK, day, inclusive="left").sum()
            yield {"project": name, "day": day, "weeks": weeks, "came": came, "recent": recent}


def priors_from(names):
    records = {}
    for name in names:
        export, released = project(name)
        records[name] = as_they_stood(ship_days(earlier_cycles(srgm.read(export, released=released)), 1)[0])
    about = {"projects": sorted(names), "credit": CREDIT}
    return field_model.starting_priors(records, Sampling(1), about, of_flows=True)


def forecasts(name, day, weeks, start):
    """What `analyze` gives on the eve of a release, with these starting priors in place of the shipped ones."""
    export, released = project(name)
    options = {"released": released, "end": day - pd.Timedelta(days=1), "model": "power-law"}
    with (
        quietly(),
        patch.object(field_model, "shipped_field", lambda of_flow: start),
        patch.object(field_model, "_REPLAYED", 1),
    ):
        has_history = earlier_cycles(srgm.read(export, released=released, end=options["end"]))
        ours = srgm.analyze(export, **options, **({} if has_history else {"field": start}))
        fits = {"cycles": ours, "no earlier cycles": ours.switched(field=start)}
        fits["the field model of versions"] = ours.switched(field=field_priors.shipped_field())
        return {label: fit.residual_faults(lifetime=weeks).to_numpy() for label, fit in fits.items()}


def recent_rate(case, others):
    """The last 13 weeks' rate, with its errors on the other projects as spread."""

    def centre(rows):
        return np.log1p(rows["recent"] * rows["weeks"] / 13)

    errors = np.quantile(np.log1p(others["came"]) - centre(others), LEVELS)
    return np.round(np.expm1(centre(case) + errors)).clip(0)


def main():
    table = pd.DataFrame([case for name in PROJECTS for case in cases(name)])
    starts = {name: priors_from([other for other in PROJECTS if other != name]) for name in PROJECTS}
    tasks = {case.Index: (case.project, case.day, case.weeks, starts[case.project]) for case in table.itertuples()}
    done = dict(run_tasks(forecasts, tasks, None, "Cycles"))
    rng = np.random.default_rng(0)
    rows = []
    for number, case in table.iterrows():
        rival = {"the last 13 weeks' rate": recent_rate(case, table[table["project"] != case["project"]])}
        for forecast, draws in (done[number] | rival).items():
            about = {"forecast": forecast, "case": number, "project": case["project"]}
            rows.append(about | scores(draws, case["came"], rng.random()))
    rows = pd.DataFrame(rows)
    summary = summarised(rows, "forecast")
    show("The bugs until the next release", summary.assign(factor=np.exp(summary["log width"])))
    show("Our lead in log CRPS", leads(rows, "cycles", "case"))
    show("By project", summarised(rows, ["project", "forecast"]))


if __name__ == "__main__":
    if sys.argv[1:] == ["ship"]:
        priors_from(PROJECTS).save(field_priors.SHIPPED_FLOW_FILE)
    else:
        main()
