"""A paper's table of comparison: point estimates of several models, by the field's usual criteria."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayes_srgm.components.component import Component
from bayes_srgm.components.registry import ModelOptions, all_components, portable_options
from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.registry import USUAL_RIVALS, Model, named, portable
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, FitError, require_known
from bayes_srgm.inference.estimators import Estimate, estimate_quietly
from bayes_srgm.inference.objectives import METHODS
from bayes_srgm.inference.steering import SearchOptions, checked_starts
from bayes_srgm.laws.registry import Likelihood, law_of
from bayes_srgm.papers.criteria import ERROR_CRITERIA, error_criteria, per_degree_of_freedom
from bayes_srgm.parallel import Workers, run_tasks
from bayes_srgm.validation.named_data import DataSets, named_data

type Models = Sequence[Model] | Mapping[str, Model | Mapping[str, Any]]

_SCORES = ("k", *ERROR_CRITERIA, "loglik", "aic", "bic", "k_printed", "mse_printed", "aic_printed")
_OF_THE_FIT = ("params", "standard_errors", "status", "starts_agree", "message")
_HELD_OUT = ("sse", "msf", "sae", "prr", "pp", "bias")
_OF_THE_HOLDOUT = tuple(f"holdout_{name}" for name in (*_HELD_OUT, "status", "message"))
_OF_THE_SEARCH = tuple(SearchOptions.__annotations__)


@dataclass(frozen=True)
class Entry:
    """How one row of the table is estimated. It holds curves and laws in place of names, for other processes."""

    model: Model | None
    method: str
    likelihood: Likelihood | None
    priors: Any
    keywords: Mapping[str, Any]

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Entry":
        """The entry for some keyword arguments of `estimate`. A misspelt name is an error, and not a failed row."""
        rest = dict(arguments)
        model = rest.pop("model")
        method = rest.pop("method")
        likelihood = rest.pop("likelihood")
        priors = rest.pop("priors", None)
        named(model)
        require_known("method", method, METHODS)
        checked_starts(rest.get("starts"))
        steering = {name: rest.pop(name) for name in _OF_THE_SEARCH if name in rest}
        for name, value in rest.items():
            if not isinstance(value, Component):
                require_known("option", name, [*ModelOptions.__annotations__, *all_components(), *_OF_THE_SEARCH])
        law = law_of(likelihood) if likelihood else None
        return cls(portable(model), method, law, priors, {**portable_options(rest), **steering})

    def estimate(self, data: Data) -> Estimate:
        """The estimate from this data."""
        return estimate_quietly(data, self.model, self.method, self.likelihood, self.priors, self.keywords)


def goodness_of_fit(
    data: Data | DataSets,
    models: Models | None = None,
    method: str = "lse",
    likelihood: Likelihood | None = None,
    *,
    holdout: float | None = None,
    starts: int | None = None,
    workers: Workers = None,
    progress: bool = True,
    **options: Unpack[ModelOptions],
) -> pd.DataFrame:
    """A paper's table: a point estimate of each model, with the usual criteria of fit.

    Parameters
    ----------
    data
        One data set, or several in a list or by name.
    models
        Names or curves; by default, the usual rivals. A mapping gives each row a label, and either a model or its own
        keyword arguments of `estimate`, such as `bounds`.
    method
        As for `estimate`.
    likelihood
        For mle and map.
    holdout
        A number of rows, or a share of them below 1. Each model is also fitted without that last part, and the
        `holdout_` columns score its cumulative faults there. The other columns are still of the whole data.
    starts
        As for `estimate`.
    workers
        A number of processes or a Dask client; by default, one process a core.
    progress
        Whether to show progress on standard error.
    **options
        The model's options, as for `build`.

    Returns
    -------
    pandas.DataFrame
        A row for each model, in the order given, and for each data set if there are several. The criteria are those
        of `criteria`. `k` counts the parameters that data can identify, and `k_printed` those that papers count.
        `params` and `standard_errors` hold dicts. A fit that failed keeps its row, with its `status` and `message`.

    Examples
    --------
    >>> ohba = srgm.load_dataset("ohba")
    >>> table = srgm.goodness_of_fit(ohba, ["goel-okumoto", "delayed-s"], workers=1, progress=False)
    >>> table["sse"].idxmin(), table["status"].tolist()
    ('goel-okumoto', ['converged', 'converged'])
    """
    sets = named_data(data)
    entries = entries_of(models, {"method": method, "likelihood": likelihood, "starts": starts, **options})
    first_parts = {name: _first_part(one, holdout, name) for name, one in sets.items()}
    tasks = {
        (name, label): (one, first_parts[name], entry) for name, one in sets.items() for label, entry in entries.items()
    }
    rows = dict(run_tasks(_row, tasks, workers, "Goodness of fit" if progress else None))
    columns = [*_SCORES, *_OF_THE_FIT, *(() if holdout is None else _OF_THE_HOLDOUT)]
    index = pd.MultiIndex.from_tuples(tasks, names=["dataset", "model"])
    table = pd.DataFrame([rows[key] for key in tasks], index, columns).astype({"k": "Int64", "k_printed": "Int64"})
    if isinstance(data, FaultCounts | FailureTimes | str):
        return table.droplevel("dataset")
    return table


def entries_of(models: Models | None, shared: Mapping[str, Any]) -> dict[str, Entry]:
    """How to estimate each row, by its label. A row's own arguments take the place of the shared ones."""
    if not isinstance(models, Mapping):
        listed = _listed(USUAL_RIVALS if models is None else models)
        by_name = {str(getattr(model, "name", model)): model for model in listed}
        if len(by_name) < len(listed):
            raise DataError("Two models have the same name; give them in a dict, by labels of your own.")
        models = by_name
    if not models:
        raise DataError("Name at least one model to compare.")
    entries = {}
    for label, own in models.items():
        arguments = own if isinstance(own, Mapping) else {"model": own}
        entries[str(label)] = Entry.of({"model": label, **shared, **arguments})
    return entries


def _listed(models: Any) -> list[Any]:
    """One model, or the models of a list, an array or a column."""
    return [models] if isinstance(models, str | Curve) else list(models)


def _first_part(data: Data, holdout: float | None, name: str) -> Data | None:
    if holdout is None:
        return None
    is_number = isinstance(holdout, int | float | np.number) and 0 < holdout < math.inf
    if not is_number or (holdout >= 1 and holdout != int(holdout)):
        raise DataError(f"holdout must be a number of rows, or a share of them below 1; got {holdout!r}.")
    rows = int(holdout) if holdout >= 1 else max(round(holdout * len(data)), 1)
    if len(data) - rows < 2:
        raise DataError(f"{name} has {len(data):,} rows, so holding out {rows:,} leaves too few to fit.")
    times = data.event_times
    earlier = times[times < times[-rows]]  # failures at one time stay together
    try:
        return data.until(earlier.max(initial=0))
    except DataError as error:
        raise DataError(f"Holding out {rows:,} rows of {name} leaves nothing to fit. {error}") from None


def _row(data: Data, first_part: Data | None, entry: Entry) -> dict[str, Any]:
    row = _whole_data_scores(data, entry)
    if first_part is not None:
        row |= {f"holdout_{name}": value for name, value in _held_out_scores(data, first_part, entry).items()}
    return row


def _whole_data_scores(data: Data, entry: Entry) -> dict[str, Any]:
    failed = {"params": {}, "standard_errors": {}, "status": "failed", "starts_agree": False}
    try:
        point = entry.estimate(data)
    except (DataError, FitError) as error:
        return failed | {"message": str(error)}
    counts = {"k": point.parameter_count, "k_printed": point.printed_parameter_count}
    if point.status == "failed":
        return failed | counts | {"message": point.message}
    return {
        **counts,
        **error_criteria(point.data.cumulative, point.fitted, point.parameter_count),
        "loglik": point.loglik,
        "aic": point.aic,
        "bic": point.bic,
        "mse_printed": per_degree_of_freedom(point.sse, len(point.data), point.printed_parameter_count),
        "aic_printed": point.aic + 2 * (point.printed_parameter_count - point.parameter_count),
        "params": point.params,
        "standard_errors": point.standard_errors() if point.has_standard_errors else {},
        "status": point.status,
        "starts_agree": point.starts_agree,
        "message": point.message,
    }


def _held_out_scores(data: Data, first_part: Data, entry: Entry) -> dict[str, Any]:
    try:
        early = entry.estimate(first_part)
        if early.status == "failed":
            raise FitError(early.message)
        forecast = early.fitted_to(data)
    except (DataError, FitError) as error:
        return {"status": "failed", "message": str(error)}
    is_held_out = data.event_times > first_part.end
    scores = error_criteria(data.cumulative[is_held_out], forecast[is_held_out], 0)
    return {name: scores[name] for name in _HELD_OUT} | {"status": early.status, "message": early.message}
