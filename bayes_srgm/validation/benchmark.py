"""Methods compared by their forecasts of many data sets."""

from __future__ import annotations

import html
import os
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, FitError, FitWarning, require_known, require_probability, warn
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.numerics.scores import leads, mean_over_units, score_forecast
from bayes_srgm.parallel import Workers, run_tasks
from bayes_srgm.readers.bundled import dataset_files
from bayes_srgm.validation import baseline
from bayes_srgm.validation.backtest import found_between
from bayes_srgm.validation.checkpoint import Checkpoint
from bayes_srgm.validation.methods import Method, as_draws, forecasting_method, named_methods
from bayes_srgm.validation.named_data import DataSets, named_data
from bayes_srgm.wording import plural, printable, records

CUTS = (0.5, 0.7)
_LEAST_FAULTS = 10
_USUAL_METHODS: dict[str, Method] = {
    "ensemble": "ensemble",
    "goel-okumoto by mle": ("goel-okumoto", "mle"),
    "hgdm-logistic by lse": ("hgdm-logistic", "lse"),
    "hgdm-logistic": "hgdm-logistic",
}
_NEEDED = ("dataset", "cut", "method", "covered", "log_crps", "bias", "problem")


@dataclass(frozen=True, repr=False)
class Benchmark:
    """What `benchmark` gives. `Benchmark(forecasts)` scores any part of its forecasts again, or a file of them.

    Attributes
    ----------
    forecasts
        A row for each data set, cut and method. One that failed has a `problem`, and the scores of the worse of two
        forecasts that need no method: no more faults, or the recent rate. It never counts as covered.
    """

    forecasts: pd.DataFrame
    prob: float = 0.9

    def __post_init__(self) -> None:
        missing = [name for name in _NEEDED if name not in self.forecasts]
        if missing:
            raise DataError(f"This is no table of a benchmark's forecasts: it has no column {missing[0]!r}.")
        made = self.forecasts.groupby(["dataset", "cut", "method"]).size().unstack()
        if made.empty or not (made == 1).all(axis=None):
            raise DataError("To be compared, every method must have one forecast of each data set and cut.")

    @property
    def table(self) -> pd.DataFrame:
        """A row for each method, best first.

        `log_crps` is the error of the whole forecast, and `median_error` that of its median alone, both on
        log(1 + count). `skill` is `log_crps` over the recent rate's. `gap` is `log_crps` less the best method's, with
        a t interval over data sets, which holds for each pair alone. `bias` is of the forecasts that were made.
        """
        rows = self.forecasts.assign(failed=self.forecasts["problem"].astype("string").fillna("").ne("").astype(bool))
        groups = rows.assign(error=rows["bias"].abs(), lean=rows["bias"].mask(rows["failed"])).groupby("method")
        table = groups.agg(
            forecasts=("failed", "size"),
            failures=("failed", "sum"),
            log_crps=("log_crps", "mean"),
            median_error=("error", "mean"),
            bias=("lean", "mean"),
            coverage=("covered", "mean"),
        ).sort_values("log_crps", kind="stable")
        return table.assign(skill=table["log_crps"] / table["log_crps"].get(baseline.NAME, np.nan)).join(
            self.against(table.index[0])
        )

    def against(self, method: str) -> pd.DataFrame:
        """Each method's log CRPS less one method's.

        Parameters
        ----------
        method
            The name of that one.

        Returns
        -------
        pandas.DataFrame
            The `gap`, with its t interval over data sets.
        """
        require_known("method", method, self.forecasts["method"].unique())
        return leads(self.forecasts, method, "dataset", "log_crps", "method", partial(mean_over_units, prob=self.prob))

    @property
    def verdict(self) -> str:
        """Which was best, and which cannot be told from it."""
        table = self.table
        sets = plural(self.forecasts["dataset"].nunique(), "data set")
        close = [str(name) for name, low in table["gap_lower"][1:].items() if not low > 0]
        if close:
            lead = f"Its lead over {', '.join(close)} could be chance."
        else:
            lead = f"It is clearly ahead of the rest: the {self.prob * 100:g}% interval of each gap is above 0."
        best = f"In {plural(table['forecasts'].iloc[0], 'forecast')} of {sets}, {table.index[0]} had the least error."
        return f"{best} {lead}" if len(table) > 1 else best

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "verdict": self.verdict,
            "table": records(self.table.reset_index()),
            "forecasts": records(self.forecasts),
        }

    def __repr__(self) -> str:
        return printable(f"{self.table.round(3).to_string()}\n{textwrap.fill(self.verdict, 100)}")

    def _repr_html_(self) -> str:
        return f"{self.table.round(3).to_html()}<p>{html.escape(self.verdict)}</p>"


def benchmark(
    datasets: DataSets | None = None,
    methods: Mapping[str, Method] | Sequence[Method] | None = None,
    *,
    cuts: Sequence[float] = CUTS,
    prob: float = 0.9,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Benchmark:
    """Cut each data set, forecast the rest of it with each method, and score. The recent rate always takes part.

    Parameters
    ----------
    datasets
        Data by name, or a list of data or of bundled sets' names. By default, each bundled system once, as counts.
    methods
        By name. Each is a model, for its posterior; or a model and an estimator, as in `("hgdm-logistic", "lse")`,
        which a dict of options such as `likelihood` may follow; or a function `(seen, until)` that gives draws of the
        new faults. A point estimate, or a function that gives one number, is scored as a Poisson count around it.
    cuts
        The shares of each data set to forecast from. A cut with under 10 faults before it is left out.
    prob
        The probability that an interval holds.
    seed
        The same seed gives the same result.
    workers
        A number of processes or a Dask client; by default, one process a core.
    checkpoint
        A file from which an interrupted run resumes. It is refused if a setting or a method's code has changed.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    Benchmark
        Its `table` has the scores, and `forecasts` each forecast.

    Examples
    --------
    >>> board = srgm.benchmark(["ohba"], {"paper": ("hgdm-logistic", "lse")}, seed=1, workers=1, progress=False)
    >>> sorted(board.table.index), board.forecasts["observed"].unique().tolist()
    (['paper', 'recent rate'], [122, 52])
    """
    require_probability("interval's probability", prob)
    for share in cuts:
        require_probability("share at which to cut", share)
    if datasets is None:
        datasets = [name for name in dataset_files() if name == "ohba" or name.endswith("-daily")]
    sets = named_data(datasets)
    chosen = _forecasting_methods(methods)
    cases = [(name, seen, data) for name, data in sets.items() for seen in seen_at(data, cuts).values()]
    unused = [name for name in sets if name not in {case[0] for case in cases}]
    if unused:
        said = f"No cut of {', '.join(unused)} has {_LEAST_FAULTS} faults before it and data after it."
        if not cases:
            raise DataError(said)
        warn(said)
    described = {name: data.to_frame().to_dict("list") for name, data in sets.items()}
    settings = {"datasets": described, "methods": {k: repr(x) for k, x in chosen.items()}, "cuts": cuts, "prob": prob}
    store = Checkpoint(checkpoint, settings, seed, code=chosen)
    # A task holds nothing after its cut but the one count that it is scored on.
    tasks = {
        j: (seen, data.end, found_between(data, seen.end, data.end), chosen, prob, Sampling(store.seed).child(j))
        for j, (_, seen, data) in enumerate(cases)
        if j not in store.done
    }
    for j, rows in run_tasks(_scored, tasks, workers, "Benchmark" if progress else None):
        store.add(j, rows)
    board = Benchmark(
        pd.DataFrame({"dataset": case[0], **row} for j, case in enumerate(cases) for row in store.done[j]), prob
    )
    for name, problems in board.forecasts.groupby("method")["problem"]:
        if (problems != "").all():
            warn(f"Every forecast of {name} failed. {problems.iloc[0]}")
    return board


def seen_at(data: Data, shares: Sequence[float]) -> dict[float, Data]:
    """The data as it stood after each share of its rows, or of its time if it holds failure times."""
    times = {
        data.time[max(round(share * len(data)), 1) - 1] if isinstance(data, FaultCounts) else share * data.end: share
        for share in shares
    }
    counted = {time: share for time, share in times.items() if time < data.end}
    return {
        share: data.until(time) for time, share in counted.items() if found_between(data, -1, time) >= _LEAST_FAULTS
    }


def _forecasting_methods(methods: Mapping[str, Method] | Sequence[Method] | None) -> dict[str, Any]:
    by_name = named_methods(_USUAL_METHODS if methods is None else methods)
    if baseline.NAME in by_name:
        raise DataError(f"The {baseline.NAME} always takes part; give your method another name.")
    return {name: forecasting_method(method) for name, method in by_name.items()}


def _scored(
    seen: Data, until: float, observed: int, methods: Mapping[str, Any], prob: float, sampling: Sampling
) -> list[dict[str, Any]]:
    def score(draws: np.ndarray) -> dict[str, float]:
        return score_forecast(draws, observed, prob, sampling.rng().random())

    rival = score(baseline.baseline_forecast(seen, until))
    worse = max(rival, score(np.zeros(1)), key=lambda scores: scores["log_crps"])
    failed = worse | dict.fromkeys(("median", "lower", "upper", "u"), np.nan) | {"covered": False}
    rows = {baseline.NAME: rival | {"problem": ""}}
    for name, method in methods.items():
        try:
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                rows[name] = score(as_draws(method(seen, until, sampling.seed))) | {"problem": ""}
        except (DataError, FitError) as error:
            rows[name] = failed | {"problem": str(error)}
    return [{"cut": seen.end, "until": until, "seen": seen.total, "method": name, **row} for name, row in rows.items()]
