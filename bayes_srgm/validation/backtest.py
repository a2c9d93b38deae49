"""Rolling-origin forecasts of the user's own data."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayes_srgm.components.component import BuiltIn
from bayes_srgm.curves.registry import Model
from bayes_srgm.data.base import When
from bayes_srgm.data.column import OwnColumn
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data, require_data
from bayes_srgm.data.trend import found_by
from bayes_srgm.errors import DataError, require_probability
from bayes_srgm.fits.base import BaseFit
from bayes_srgm.fits.recipe import FitOptions, Recipe
from bayes_srgm.fits.single import Fit
from bayes_srgm.forecasting.forecaster import Planned
from bayes_srgm.laws.registry import Likelihood
from bayes_srgm.model.specification import Priors
from bayes_srgm.numerics.scores import score_forecast
from bayes_srgm.parallel import Workers, run_tasks
from bayes_srgm.validation.baseline import baseline_forecast
from bayes_srgm.wording import format_number, plural, ranged, records

_FIRST_CUT = 0.4
_LEAST_FAULTS = 3
_COLUMNS = [
    "cut",
    "until",
    "observed",
    "median",
    "lower",
    "upper",
    "covered",
    "u",
    "crps",
    "log_crps",
    "log_score",
    "baseline_median",
    "baseline_covered",
    "baseline_log_crps",
    "bias",
]


@dataclass(frozen=True)
class Backtest:
    """The forecasts that were made from earlier parts of some data, beside what came, as `backtest` gives them."""

    data: Data
    prob: float
    table: pd.DataFrame
    """A row for each forecast. `problem` is empty unless its fit failed."""

    @classmethod
    def of(cls, data: Data, prob: float, rows: list[dict[str, Any]]) -> "Backtest":
        """The backtest of these rows, in the order of their cuts."""
        return cls(
            data,
            prob,
            pd.DataFrame(rows, columns=[*_COLUMNS, "problem"]).sort_values("cut", ignore_index=True),
        )

    @property
    def scored(self) -> pd.DataFrame:
        """The forecasts whose fits did not fail."""
        return self.table[self.table["problem"] == ""]

    @property
    def failures(self) -> int:
        """The number of fits that failed."""
        return len(self.table) - len(self.scored)

    @property
    def coverage(self) -> float:
        """The share of the intervals that held what came."""
        return float(self.scored["covered"].astype(float).mean())

    @property
    def crps(self) -> float:
        """The mean continuous ranked probability score of the forecasts."""
        return float(self.scored["crps"].mean())

    @property
    def log_crps(self) -> float:
        """The mean of that score on log(1 + count)."""
        return float(self.scored["log_crps"].mean())

    @property
    def skill(self) -> float:
        """The log CRPS over that of the recent rate carried on, on the same forecasts. Below 1, the model is better."""
        rival = float(self.scored["baseline_log_crps"].mean())
        return self.log_crps / rival if rival else np.nan

    @property
    def bias(self) -> float:
        """The mean of log(1 + median) less log(1 + what came). Above 0, the forecasts ran high."""
        return float(self.scored["bias"].mean())

    @property
    def prequential(self) -> float:
        """The log of the prequential likelihood; NaN if a fit failed, since the sum would lack a term."""
        return float(self.table["log_score"].sum(skipna=False))

    @property
    def u_distance(self) -> float:
        """The u-plot's greatest distance from the diagonal."""
        u = np.sort(self.scored["u"])
        steps = np.linspace(0, 1, u.size + 1)
        if u.size:
            return float(np.maximum(steps[1:] - u, u - steps[:-1]).max())
        return np.nan

    def _scores(self) -> dict[str, float]:
        return {
            name: getattr(self, name)
            for name in ("coverage", "crps", "log_crps", "prequential", "u_distance", "skill", "bias")
        }

    @property
    def verdict(self) -> str:
        """The outcome, in a few sentences."""
        scored = self.scored
        held = (
            f"The {self.prob * 100:g}% interval held in {scored['covered'].sum()} of {plural(len(scored), 'forecast')}."
        )
        if self.failures:
            failed = f" {plural(self.failures, 'fit')} failed and went unscored."
        else:
            failed = ""
        if not np.isfinite(self.skill):
            return held + failed
        factor = np.exp(abs(self.bias))
        if factor < 1.05:
            lean = "about right"
        else:
            lean = f"too {'high' if self.bias > 0 else 'low'} by a factor of {factor:.1f}"
        return (
            f"{held}{failed} The forecasts' error was {self.skill:.2f} times that "
            f"of simply carrying on the recent rate, so they did {'better' if self.skill < 1 else 'worse'}. "
            f"On average they were {lean}."
        )

    def shown(self) -> pd.DataFrame:
        """The table as text."""
        rows = [
            {
                "Made at": self.data.moment_in_words(row["cut"]),
                "For": self.data.moment_in_words(row["until"]),
                "Forecast": row["problem"] or ranged(row["median"], row["lower"], row["upper"]),
                "Came": format_number(row["observed"]),
                "Held": "" if row["problem"] else "yes" if row["covered"] else "no",
                "Recent rate said": format_number(row["baseline_median"]),
            }
            for row in self.table.to_dict("records")
        ]
        return pd.DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        scores = records(pd.DataFrame([self._scores()]))[0]
        return scores | {
            "failures": self.failures,
            "interval_probability": self.prob,
            "forecasts": records(self.table),
        }

    def __repr__(self) -> str:
        return f"{self.shown().to_string(index=False)}\n{self.verdict}"

    def _repr_html_(self) -> str:
        return f"{self.shown().to_html(index=False)}<p>{html.escape(self.verdict)}</p>"


def backtest(
    data: Data,
    model: Model | None = None,
    likelihood: Likelihood | None = None,
    priors: Priors = None,
    *,
    folds: int = 8,
    cuts: Sequence[When] | None = None,
    to_end: bool = False,
    as_planned: bool = False,
    prob: float = 0.9,
    seed: int | None = None,
    workers: Workers = None,
    progress: bool = True,
    **options: Unpack[FitOptions],
) -> Backtest:
    """See whether forecasts made earlier in this data would have held. A fit sees nothing after its cut.

    Parameters
    ----------
    data
        Counts per interval, or failure times.
    model
        A name from `models()`, or a Curve; by default, the ensemble.
    likelihood
        A likelihood's name, or a Law.
    priors
        A Prior for each parameter that is to have another than its default.
    folds
        The number of forecasts.
    cuts
        The times to forecast from, in place of evenly spaced `folds`.
    to_end
        Forecast to the end of the data, not to the next cut.
    as_planned
        Tell each forecast the effort, new code and covariates that followed, as if they had been its plan.
    prob
        The probability that an interval holds.
    seed
        The same seed gives the same result.
    workers
        A number of processes or a Dask client; by default, one process a core.
    progress
        Whether to show progress on standard error.
    **options
        The model's options, as for `build`, and the sampler's, as for `fit`.

    Returns
    -------
    Backtest
        A table of forecasts, their scores and a verdict.

    Examples
    --------
    >>> test = srgm.backtest(srgm.load_dataset("ohba"), "weibull", "drift", folds=3, seed=1, workers=1, progress=False)
    >>> test.table["cut"].tolist(), test.failures
    ([8.0, 11.0, 15.0], 0)
    """
    recipe = Recipe.of(model, likelihood, priors, seed, options)
    tasks = fold_tasks(data, recipe, periods(data, folds, cuts, to_end), prob)
    if as_planned:
        tasks = [(*task, _what_followed(data, task[0], recipe)) for task in tasks]
    done = run_tasks(score_fold, dict(enumerate(tasks)), workers, "Backtest" if progress else None)
    return Backtest.of(data, prob, [row for _, row in done])


def backtest_of(fit: BaseFit, prob: float, folds: int = 4) -> Backtest:
    """The fit's own model, with the default priors taken anew from the data before each cut."""
    spec = fit.specifications[0]
    priors = None
    if spec.origin.words and not (priors := spec.origin.priors):
        raise DataError("A saved fit does not hold the priors that were learned; run the backtest with their file.")
    model: Model | None = None
    if isinstance(fit, Fit):
        model = spec.curve
    own = {component.name: component for component in spec.curve.components if not isinstance(component, BuiltIn)}
    options: dict[str, Any] = {**spec.options, **own}
    return backtest(
        fit.data,
        model,
        spec.law,
        priors or spec.own_priors,
        folds=folds,
        prob=prob,
        seed=fit.sampling.seed,
        workers=1,
        progress=False,
        **options,
    )


def periods(data: Data, folds: int, cuts: Sequence[When] | None, to_end: bool = False) -> list[tuple[float, float]]:
    """The start and the end of each forecast of a backtest."""
    require_data(data)
    if cuts is not None:
        times = np.array([data.time_of(cut) for cut in cuts])
    elif not isinstance(folds, int) or not 1 <= folds <= 1000:
        raise DataError(f"folds must be a whole number from 1 to 1,000; got {folds!r}.")
    else:
        enough = data.event_times[data.cumulative >= _LEAST_FAULTS]
        first = max(_FIRST_CUT * data.end, enough[0] if enough.size else data.end)
        first = data.time[data.time >= first][0] if isinstance(data, FaultCounts) else first
        times = np.linspace(first, data.end, folds + 1)[:-1]
    ends = sorted({data.until(time).end for time in times} - {data.end})
    if not ends:
        raise DataError(
            f"There is too little data to backtest: no cut has {_LEAST_FAULTS} faults before it and data after it."
        )
    return list(zip(ends, [data.end] * len(ends) if to_end else [*ends[1:], data.end], strict=True))


def fold_tasks(data: Data, recipe: Recipe, spans: list[tuple[float, float]], prob: float) -> list[tuple[Any, ...]]:
    """The arguments of `score_fold` for each forecast.

    Each task holds the data up to its cut alone, and the one count that it is scored on.
    """
    require_probability("interval's probability", prob)
    recipe.check(data, spans[0][0])
    return [
        (data.until(cut), recipe.child(number), until, found_between(data, cut, until), prob)
        for number, (cut, until) in enumerate(spans)
    ]


def found_between(data: Data, cut: float, until: float) -> int:
    """The faults that were found between two times."""
    return int(np.diff(found_by(data, [cut, until]).round())[0])


def _what_followed(data: Data, seen: Data, recipe: Recipe) -> dict[str, Any]:
    """Of what the model uses."""
    if not isinstance(data, FaultCounts) or not np.allclose(data.lengths[:-1], data.lengths[0]):
        raise DataError("A plan is given by interval, so as_planned needs counts in equal intervals.")
    columns = recipe.specifications(data)[0].curve.columns
    if not columns:
        raise DataError("This model uses no effort, new code or covariates of this data, so there is no plan to give.")
    plan: dict[str, Any] = {"covariates": {}}
    for column in columns:
        if column.of(seen) is not None and (values := column.of(data)) is not None:
            (plan if isinstance(column, OwnColumn) else plan["covariates"])[column.name] = values[len(seen) :]
    return plan


def score_fold(
    seen: Data, recipe: Recipe, until: float, observed: int, prob: float, plan: Planned | None = None
) -> dict[str, Any]:
    """The scores of one forecast, and those of the recent rate's."""
    rival = score_forecast(baseline_forecast(seen, until), observed, prob, 0.5)
    row = {"cut": seen.end, "until": until, "observed": observed}
    row |= {f"baseline_{name}": rival[name] for name in ("median", "covered", "log_crps")}
    fit = recipe.refit(seen)
    if isinstance(fit, str):
        return row | {"problem": fit}
    scores = score_forecast(fit.forecast(until, **plan or {}), observed, prob, recipe.sampling.rng().random())
    return row | scores | {"log_score": fit.log_score(until, observed, **plan or {}), "problem": ""}
