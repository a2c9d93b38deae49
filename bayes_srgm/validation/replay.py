"""What the decision would have been at each earlier look, and what happened next."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayes_srgm.curves.registry import Model
from bayes_srgm.data.base import When
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.exposure import testing_time_by
from bayes_srgm.data.faults import Data, require_data
from bayes_srgm.data.severity import Severity
from bayes_srgm.data.trend import found_by
from bayes_srgm.decisions.costs import Costs
from bayes_srgm.decisions.deciding import decide
from bayes_srgm.decisions.options import DecisionOptions, StandingTarget
from bayes_srgm.errors import DataError, require_probability
from bayes_srgm.fits.recipe import FitOptions, Recipe
from bayes_srgm.forecasting.forecaster import Forecaster
from bayes_srgm.laws.registry import Likelihood
from bayes_srgm.model.specification import Priors
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.parallel import Workers, run_tasks
from bayes_srgm.wording import chance_in_words, format_number, plural, printable, ranged, records

_LEAST_FAULTS = 3
_COLUMNS = "time found ship chance best escapes escapes_lower escapes_upper lifetime".split()  # noqa: SIM905
_COLUMNS += ["followed", "forecast", "forecast_lower", "forecast_upper", "came", "reason", "problem"]


class ReplayOptions(StandingTarget, FitOptions, total=False):
    """The keyword arguments of `replay`: a standing target, the classes to count, and how to fit."""

    severity: Severity


@dataclass(frozen=True)
class Replay:
    """The decisions of earlier looks, as `replay` gives them.

    Attributes
    ----------
    table
        A row for each look: `ship`, `reason`, the `chance` that the target was met, the `best` time then, and the
        `escapes` forecast. The data then went on for `followed`, at most the lifetime; for that stretch it has the
        `forecast` and what `came`. With costs, `cost` is what stopping then cost by the end of the data.
        `problem` is empty unless the look's fit failed.
    gives_advice
        It is False only for a project that never stops, with no target and no earlier cycle to compare with.
    """

    data: Data
    prob: float
    table: pd.DataFrame
    gives_advice: bool = True

    @property
    def stopped(self) -> float | None:
        """The first look at which the advice was to ship."""
        times = self.table.loc[self.table["ship"], "time"]
        return float(times.iloc[0]) if len(times) else None

    @property
    def regret(self) -> float | None:
        """What following the advice cost beyond the look that proved cheapest; None without costs."""
        if "cost" not in self.table:
            return None
        cost = self.table.set_index("time")["cost"]
        return float(cost[self.data.end if self.stopped is None else self.stopped] - cost.min())

    @property
    def verdict(self) -> str:
        """The outcome, in a few sentences."""
        data = self.data
        table = self.table
        sentences = ["At no look was the advice to ship."]
        if not self.gives_advice:
            sentences = ["With no target and no earlier cycle to compare with, there is no advice on shipping."]
        if self.stopped is not None:
            later = data.total - round(float(found_by(data, self.stopped)))
            sentences = [f"The advice was first to ship at {data.moment_in_words(self.stopped)}."]
            if self.stopped < data.end:
                sentences.append(f"Testing went on to find {plural(later, 'more fault')}.")
        if self.regret is not None:
            cheapest = data.moment_in_words(table["time"][table["cost"].idxmin()])
            regret = format_number(self.regret)
            sentences.append(f"In hindsight {cheapest} was cheapest, and following the advice cost {regret} more.")
        checked = table[(table["followed"] > 0) & (table["problem"] == "")]
        if len(checked):
            held = checked["came"].between(checked["forecast_lower"], checked["forecast_upper"]).sum()
            sentences.append(
                f"What came next was inside the {self.prob * 100:g}% interval at {held} of "
                f"{plural(len(checked), 'look')}."
            )
        failed = int((table["problem"] != "").sum())
        if failed:
            sentences.append(f"{plural(failed, 'look')} gave no advice, because the fit failed.")
        return " ".join(sentences)

    def shown(self) -> pd.DataFrame:
        """The table as text."""
        rows = []
        for row in self.table.to_dict("records"):
            cells = {"Look": self.data.moment_in_words(row["time"]), "Found": format_number(row["found"])}
            if row["problem"]:
                cells["Advice"] = row["problem"]
            elif self.gives_advice:
                cells["Advice"] = "ship" if row["ship"] else "test on"
                cells["Chance"] = chance_in_words(row["chance"])
            if not row["problem"] and row["followed"]:
                forecast = ranged(row["forecast"], row["forecast_lower"], row["forecast_upper"])
                cells |= {
                    "In the next": self.data.span_in_words(row["followed"]),
                    "Forecast": forecast,
                    "Came": format_number(row["came"]),
                }
            rows.append(cells | ({"Cost": format_number(row["cost"])} if "cost" in row else {}))
        return pd.DataFrame(rows).fillna("")

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        outcome = {"stopped": self.stopped, "regret": self.regret, "verdict": self.verdict}
        return outcome | {"interval_probability": self.prob, "looks": records(self.table)}

    def __repr__(self) -> str:
        return printable(f"{self.shown().to_string(index=False)}\n{self.verdict}")

    def _repr_html_(self) -> str:
        return f"{self.shown().to_html(index=False)}<p>{html.escape(self.verdict)}</p>"


def replay(
    data: Data,
    costs: Costs | None = None,
    *,
    model: Model | None = None,
    likelihood: Likelihood | None = None,
    priors: Priors = None,
    looks: int | Sequence[When] = 8,
    prob: float = 0.9,
    seed: int | None = None,
    workers: Workers = None,
    progress: bool = True,
    **options: Unpack[ReplayOptions],
) -> Replay:
    """What `decide` would have said at each earlier look, and what happened next. Nothing after a look reaches it.

    Parameters
    ----------
    data
        Counts per interval, or failure times.
    costs
        As for `decide`.
    model
        A name from `models()`, or a Curve; by default, the ensemble.
    likelihood
        A likelihood's name, or a Law.
    priors
        A Prior for each parameter that is to have another than its default.
    looks
        How many, evenly spaced from 30% of the way in; or their times. The end of the data is always one.
    prob
        The probability that an interval holds.
    seed
        The same seed gives the same result.
    workers
        A number of processes or a Dask client; by default, one process a core.
    progress
        Whether to show progress on standard error.
    **options
        A target, as for `decide`; the model's options, as for `build`; and the sampler's, as for `fit`.

    Returns
    -------
    Replay
        A table of the looks, and a verdict.
    """
    require_probability("interval's probability", prob)
    keywords: dict[str, Any] = dict(options)
    severity = keywords.pop("severity", None)
    target = {name: keywords.pop(name) for name in options if name in StandingTarget.__annotations__}
    decision_options = DecisionOptions.of({"costs": costs, **target})
    recipe = Recipe.of(model, likelihood, priors, seed, keywords)
    times = _look_times(data, looks)
    data.of_severity(severity)
    recipe.check(data, times[0])
    # Every look has the same seed, so that its advice is what `fit(data.until(look), seed=seed)` gives.
    tasks = {time: (data.until(time), recipe, decision_options, severity, data.end, prob) for time in times}
    done = dict(run_tasks(_look, tasks, workers, "Replay" if progress else None))
    table = pd.DataFrame([done[time] for time in tasks], columns=_COLUMNS)
    data = data.of_severity(severity)
    table["found"] = np.round(found_by(data, times)).astype(int)
    table["came"] = np.round(found_by(data, table["time"] + table["followed"])) - table["found"]
    if costs is not None:
        lifetime = table["lifetime"].fillna(costs.lifetime)
        table["cost"] = costs.total(
            testing_time_by(data, times), table["found"].to_numpy(), found_by(data, times + lifetime.to_numpy())
        )
    if data.about.calendar:
        table.insert(1, "date", table["time"].map(data.date_of))
    return Replay(data, prob, table, all(look.get("gives_advice", True) for look in done.values()))


def _look_times(data: Data, looks: int | Sequence[When]) -> list[float]:
    require_data(data)
    if not isinstance(looks, int | np.integer):
        return sorted({data.until(look).end for look in looks} | {data.end})
    if not 2 <= looks <= 1000:
        raise DataError(f"looks must be a whole number from 2 to 1,000, or a list of times; got {looks}.")
    times = np.linspace(0.3, 1, looks) * data.end
    if isinstance(data, FaultCounts):
        times = data.time[np.abs(data.time - times[:, None]).argmin(axis=1)]
    return sorted({float(time) for time in times if found_by(data, time) >= _LEAST_FAULTS} | {data.end})


def _look(
    seen: Data, recipe: Recipe, options: DecisionOptions, severity: Severity, end: float, prob: float
) -> dict[str, Any]:
    """`end`, that of the whole data, only sets how much of the forecast can be checked."""
    row = {"time": seen.end, "ship": False, "followed": end - seen.end, "reason": ""}
    fit = recipe.refit(seen)
    if isinstance(fit, str):
        return row | {"problem": fit}
    forecaster = Forecaster.of(fit.posterior, severity, {})
    decision = decide(forecaster, options, prob)
    followed = min(end - seen.end, decision.lifetime)
    forecast = interval(forecaster.found(forecaster.now + followed), prob)
    row |= decision.table.iloc[0].drop(["time", "date"], errors="ignore").to_dict()
    row |= {"ship": decision.ship, "reason": decision.reason, "best": decision.release_time.best, "problem": ""}
    row |= dict(zip(("forecast", "forecast_lower", "forecast_upper"), forecast, strict=True))
    return row | {"lifetime": decision.lifetime, "followed": followed, "gives_advice": decision.gives_advice}
