"""Simulation studies: how well each estimator recovers a known truth."""

import os
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm.components.registry import UNLESS_ASKED_FOR, CurveOptions
from bayes_srgm.curves.registry import Model, portable
from bayes_srgm.errors import DataError, FitError, require_probability
from bayes_srgm.fits.recipe import Recipe
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.laws.registry import FOR_A_NAMED_MODEL, Likelihood
from bayes_srgm.model.simulation import design, draw_data
from bayes_srgm.model.specification import Priors, Specification
from bayes_srgm.parallel import Workers, run_tasks
from bayes_srgm.validation.checkpoint import Checkpoint
from bayes_srgm.validation.studied import Estimator, Studied, estimators_of


def study(
    model: Model,
    truth: Mapping[str, float],
    time: int | ArrayLike | None = None,
    *,
    end: float | None = None,
    effort: ArrayLike | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
    new_code: ArrayLike | None = None,
    likelihood: Likelihood = FOR_A_NAMED_MODEL,
    priors: Priors = None,
    cuts: Sequence[float] | None = None,
    methods: Sequence[Estimator] | Mapping[str, Estimator] | None = None,
    replicates: int = 100,
    prob: float = 0.9,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
    raw: bool = False,
    **options: Unpack[CurveOptions],
) -> pd.DataFrame:
    """Simulate from a known truth, and see how well each estimator recovers it.

    Parameters
    ----------
    model
        A name from `models()`, or a Curve.
    truth
        Each parameter's value.
    time
        For counts, the end of each interval, or a number of unit intervals.
    end
        For failure times, when observation stops.
    effort
        The effort in each interval.
    covariates
        Each covariate's value in each interval, by name.
    new_code
        The code added in each interval.
    likelihood
        A likelihood's name, or a Law.
    priors
        A Prior for each parameter that is to have another than its default.
    cuts
        Estimate from the data up to each of these times.
    methods
        A list, or a dict by name. A string is a method of `estimate`, or posterior, for the model that is simulated.
        The MLEs and lse have profile intervals, and posterior its median and central interval. A pair such as
        `("weibull", "mle")`, which a dict of options may follow, fits another model, and is judged on m alone. A
        function of the data is your own estimator: it returns an Estimate, a fit, or a dict that has for each
        parameter a number or (estimate, lower, upper). If it raises an error, that replicate counts as a failure.
    replicates
        The number of data sets to simulate.
    prob
        The probability that an interval holds.
    seed
        The same seed gives the same result.
    workers
        A number of processes or a Dask client; by default, one process a core.
    checkpoint
        A file from which an interrupted study resumes. It is refused if a setting or your own code has changed.
    progress
        Whether to show progress on standard error.
    raw
        Return a row for each replicate too.
    **options
        The model's options, as for `build`.

    Returns
    -------
    pandas.DataFrame
        A row for each cut, method and parameter. Errors are of the fits that gave an answer; the others make up
        `failure_rate`.

    Examples
    --------
    >>> truth = {"m": 100, "a": 0.1}
    >>> table = srgm.study("goel-okumoto", truth, 20, methods=["mle"], replicates=5, seed=1, workers=1, progress=False)
    >>> table[["parameter", "replicates", "failures"]].to_numpy().tolist()
    [['m', 5, 0], ['a', 5, 0]]
    """
    require_probability("interval's probability", prob)
    if not isinstance(replicates, int) or replicates < 2:
        raise DataError(f"replicates must be a whole number, 2 or more; got {replicates!r}.")
    spec = design(model, truth, time, end, effort, covariates, likelihood, options, new_code)
    simulated = Recipe(portable(model), spec.law, priors, spec.options, Sampling(0, draws=500))
    estimators = estimators_of(methods, spec, simulated)
    times = [spec.data.end] if cuts is None else [float(cut) for cut in cuts]
    if not times or not all(0 < cut <= spec.data.end for cut in times):
        raise DataError(f"Every cut must lie above 0 and at most at the end, {spec.data.end:g}.")
    settings = {"model": spec.label, "truth": dict(truth), "design": spec.data.to_frame().to_dict("list")}
    settings |= {
        "options": {name: x for name, x in spec.options.items() if name not in UNLESS_ASKED_FOR},
        "priors": priors,
        "cuts": times,
        "methods": [estimator.described for estimator in estimators.values()],
        "prob": prob,
    }
    store = Checkpoint(checkpoint, settings, seed, code={"the model": (spec.curve, spec.law), **estimators})
    seeds = Sampling(store.seed)
    shared = (spec, dict(truth), times, estimators, prob)
    tasks = {number: (*shared, seeds.child(number)) for number in range(replicates) if number not in store.done}
    for number, rows in run_tasks(_replicate, tasks, workers, "Study" if progress else None):
        store.add(number, rows)
    runs = pd.DataFrame([{"replicate": n, **row} for n in range(replicates) for row in store.done[n]])
    runs = _without_unanswered_parameters(runs)
    if raw:
        return runs
    groups = runs.groupby(["cut", "method", "parameter", "truth"], sort=False)
    return groups.apply(_performance, include_groups=False).astype({"replicates": int, "failures": int}).reset_index()


def _replicate(
    spec: Specification,
    truth: dict[str, float],
    cuts: list[float],
    estimators: Mapping[str, Studied],
    prob: float,
    sampling: Sampling,
) -> list[dict[str, Any]]:
    simulated = cache(lambda: draw_data(spec, truth, sampling.rng()))  # drawn inside the try, since it can fail
    rows = []
    for cut, (method, estimator) in product(cuts, estimators.items()):
        try:
            status, answers = estimator.answers(simulated().until(cut), prob, sampling.seed)
        except (DataError, FitError) as error:
            status = f"failed: {error}"
            answers = {}
        for name in estimator.parameters:
            values = dict(zip(("estimate", "lower", "upper"), answers.get(name, [np.nan] * 3), strict=True))
            rows.append(
                {"cut": cut, "method": method, "parameter": name, "truth": truth[name], "status": status, **values}
            )
    return rows


def _without_unanswered_parameters(runs: pd.DataFrame) -> pd.DataFrame:
    """A user's estimator may give only some of the parameters. That is no failure of the others."""
    is_answer = runs["estimate"].notna()
    of_parameter = is_answer.groupby([runs["method"], runs["parameter"]]).transform("any")
    of_method = is_answer.groupby(runs["method"]).transform("any")
    return runs[of_parameter | ~of_method].reset_index(drop=True)


def _performance(runs: pd.DataFrame) -> pd.Series:
    """Each figure with its Monte Carlo standard error. An interval can be endless, so width is a median."""
    answered = runs.dropna(subset="estimate")
    truth = runs.name[-1]
    spans = answered.dropna(subset="lower")
    errors = answered["estimate"] - truth
    rmse = np.sqrt(((answered["estimate"] - truth) ** 2).mean())
    failed = runs["estimate"].isna().astype(float)
    covered = ((spans["lower"] <= truth) & (truth <= spans["upper"])).astype(float)
    figures = {"replicates": len(runs), "failures": failed.sum()}
    for name, values in (("failure_rate", failed), ("bias", errors), ("coverage", covered)):
        figures |= {name: values.mean(), f"{name}_se": values.sem()}
    figures |= {"rmse": rmse, "rmse_se": (errors**2).sem() / (2 * rmse) if rmse else 0.0}
    for name, values in (("median_error", errors.abs()), ("width", spans["upper"] - spans["lower"])):
        figures[name], figures[f"{name}_se"] = _median_with_error(values.to_numpy())
    return pd.Series(figures)


def _median_with_error(values: np.ndarray) -> tuple[float, float]:
    """The median's rank has a standard error of half the root of the count."""
    if not values.size:
        return np.nan, np.nan
    reach = 0.5 / values.size**0.5
    low, median, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach], method="inverted_cdf").tolist()
    return median, (high - low) / 2
