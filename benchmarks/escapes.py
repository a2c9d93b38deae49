"""The faults that escaped from 126 real releases, forecast on their ship days.

Each fold is scored with starting priors learned on the others, and with the same project's earlier releases as they
stood that day. `python -m benchmarks.escapes ship` instead learns from them all, and writes the package's own.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from bayes_srgm.components.field_priors import SHIPPED_FIELD_FILE
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.learning.field_model import learned_from, starting_priors
from bayes_srgm.learning.ship_days import as_they_stood, ship_days
from bayes_srgm.parallel import run_tasks
from benchmarks.fitting import default_fit
from benchmarks.printing import show, show_machine
from benchmarks.rivals import escape_ratio, regression_by_team
from benchmarks.scoring import calibration, leads, scores, summarised, targets
from benchmarks.sources import ship_cases, shipped_histories

HORIZONS = (26, 13, 52)
WEEKS_BEFORE = 8
NO_REACH = srgm.Prior("LogitNormal", mu=-30, sigma=0.01)
CREDIT = (
    "Bug reports and release dates of the Apache projects, as collected in SPEAR-SE/LogInBugReportsEmpirical_Data; "
    "and of TiDev and contributors, in tidev/jira-archive (Apache-2.0)."
)


def all_ship_days():
    return {project: ship_days(own, 1)[0] for project, own in shipped_histories().items()}


def as_in_shipped_priors(day):
    """The shipped priors take a record of under 13 weeks as it is, and have been checked on other projects so."""
    recent = 1 + float(day.testing.total - day.testing.found_by(max(day.testing.end - 13, 0)))
    return day.as_it_stood()._replace(recent=recent, further=day.further_by_growth_model)


def priors_from(teams):
    about = {"projects": sorted(teams), "credit": CREDIT}
    records = {name: [as_in_shipped_priors(day) for day in days] for name, days in teams.items()}
    return starting_priors(records, Sampling(1), about)


def without_split(field):
    return replace(field, priors={**field.priors, "within_reach": NO_REACH})


def forecast_weeks_before(testing, start, earlier):
    """The escapes of 26 weeks after the ship day, from the testing and the earlier releases of 8 weeks before it."""
    plain = default_fit(testing.until(testing.end - WEEKS_BEFORE))
    team = learned_from(start, earlier, Sampling(1))
    fields = {"field model": team, "no split": without_split(team)}
    return {
        name: plain.residual_faults(testing.end, lifetime=26, field=field).to_numpy() for name, field in fields.items()
    }


def weeks_before(teams, days, starts, cases):
    tasks = {
        name: (day.testing, starts[cases["fold"][name]], as_they_stood(teams[project], day.age + WEEKS_BEFORE))
        for name, (project, day) in days.items()
        if day.testing.end >= WEEKS_BEFORE + 4 and day.testing.found_by(day.testing.end - WEEKS_BEFORE) >= 10
    }
    done = dict(run_tasks(forecast_weeks_before, tasks, None, "Earlier looks"))
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        {"forecast": forecast, "release": name} | scores(draws, cases["next_26"][name], rng.random())
        for name in tasks
        for forecast, draws in done[name].items()
    )
    show(f"Escapes in 26 weeks, forecast {WEEKS_BEFORE} weeks before the ship day", summarised(rows, "forecast"))
    show("Our lead in log CRPS", leads(rows, "field model", "release"))


def forecasts(seen, start, earlier):
    """The escapes over each horizon, and the decision with no target."""
    plain, team = default_fit(seen), learned_from(start, earlier, Sampling(1))
    fits = {"field model": plain.switched(field=team), "no history": plain.switched(field=start), "default fit": plain}
    fits["no split"] = plain.switched(field=without_split(team))
    draws = {
        (weeks, name): fit.residual_faults(lifetime=weeks).to_numpy()
        for name, fit in fits.items()
        for weeks in HORIZONS
    }
    decision = fits["field model"].decide()
    return draws, decision.ship, decision.chance_worse, decision.most, team.learned_from.get("warnings")


def main(teams):
    show_machine()
    cases = ship_cases().set_index("release")
    days = {f"{project} {day.name}": (project, day) for project, own in teams.items() for day in own}
    assert sorted(days) == sorted(cases.index)
    earlier = {name: as_they_stood(teams[project], day.age) for name, (project, day) in days.items()}
    for name, (_, day) in days.items():
        whole = day.as_it_stood()
        assert [whole.found, *map(whole.escaped_by, HORIZONS)] == list(
            cases.loc[name, ["seen", "next_26", "next_13", "next_52"]]
        )
    starts = {
        fold: priors_from({name: teams[name] for name in cases["project"][cases["fold"] != fold].unique()})
        for fold in cases["fold"].unique()
    }
    show(
        "Starting priors, without each fold",
        pd.DataFrame(
            {
                fold: {name: prior.typical() for name, prior in start.priors.items()} | {"wander": start.wander}
                for fold, start in starts.items()
            }
        ).rename_axis("median"),
    )
    tasks = {name: (day.testing, starts[cases["fold"][name]], earlier[name]) for name, (_, day) in days.items()}
    done = dict(run_tasks(forecasts, tasks, None, "Ship days"))
    rng, rows, chances = np.random.default_rng(0), [], []
    for fold in starts:
        training = [
            own for project, own in teams.items() if fold not in set(cases["fold"][cases["project"] == project])
        ]
        rivals = {
            (weeks, name): rival(training, weeks)
            for name, rival in (("regression", regression_by_team), ("escape ratio", escape_ratio))
            for weeks in HORIZONS
        }
        for name, case in cases[cases["fold"] == fold].iterrows():
            project, day = days[name]
            theirs = {key: rival(day, teams[project]) for key, rival in rivals.items()}
            for (weeks, forecast), draws in (done[name][0] | theirs).items():
                about, came = {"forecast": forecast, "release": name}, case[f"next_{weeks}"]
                rows.append(about | {"weeks": weeks, "fold": fold} | scores(draws, came, rng.random()))
                shares = (0.25, 0.5, 1, 2)
                chances += [about | row for row in targets(draws, came, case["seen"], shares) if weeks == 26]
    for weeks, own in pd.DataFrame(rows).groupby("weeks"):
        show(f"Escapes in {weeks} weeks", summarised(own, "forecast"))
        show("Our lead in log CRPS", leads(own, "field model", "release"))
        if weeks == 26:
            show("By fold", summarised(own, ["fold", "forecast"]))
    said = pd.DataFrame(chances)
    show(
        "The chance of at most a quarter to twice as many as were found",
        calibration(said[said["forecast"].isin(["field model", "regression"])], "release"),
    )
    show("Its score", said.groupby("forecast")[["Brier score"]].mean())
    worse = pd.DataFrame(
        {"ship": ship, "chance of worse": chance, "was worse": cases["next_26"][name] > most}
        for name, (_, ship, chance, most, _) in done.items()
        if chance is not None
    )
    show(
        "Worse than the usual earlier release?", worse.groupby("ship").mean().assign(cases=worse["ship"].value_counts())
    )
    print(f"\n{sum(bool(own[-1]) for own in done.values())} field models warned.")
    weeks_before(teams, days, starts, cases)


if __name__ == "__main__":
    if sys.argv[1:] == ["ship"]:
        priors_from(all_ship_days()).save(SHIPPED_FIELD_FILE)
    else:
        main(all_ship_days())
