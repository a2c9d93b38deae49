"""Models side by side, ranked by how well they forecast the same later counts."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from bayes_srgm.curves.registry import Model, named
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError
from bayes_srgm.fits.recipe import FitOptions, Recipe
from bayes_srgm.fits.single import Fit
from bayes_srgm.inference.diagnosis import MOST_PARETO_K
from bayes_srgm.inference.estimators import estimate_quietly
from bayes_srgm.laws.registry import Likelihood
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.numerics.seeds import settled_seed
from bayes_srgm.papers.criteria import criteria
from bayes_srgm.parallel import Workers, run_tasks
from bayes_srgm.validation.backtest import Backtest, fold_tasks, periods, score_fold

_USUAL = ("goel-okumoto", "delayed-s", "inflection-s", "musa-okumoto", "weibull", "hgdm-logistic")
_COLUMNS = ["lfo", "crps", "skill", "coverage", "loo", "total", "sse", "msf", "r2", "aic", "bic", "mle", "problem"]


def compare(
    data: Data,
    models: Sequence[Model] | Mapping[str, Mapping[str, Any]] | None = None,
    likelihood: Likelihood | None = None,
    *,
    folds: int = 6,
    seed: int | None = None,
    workers: Workers = None,
    progress: bool = True,
    **options: Unpack[FitOptions],
) -> pd.DataFrame:
    """Rank models by how well they forecast the same later counts.

    Parameters
    ----------
    data
        Counts per interval, or failure times.
    models
        Names or curves, "ensemble" among them, or a mapping from labels to keyword arguments of `fit`.
    likelihood
        A likelihood's name, or a Law.
    folds
        The number of forecasts.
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
    pandas.DataFrame
        A row for each model, best first. `lfo` is the leave-future-out log score, `lfo_gap` its distance from the
        best, and `lfo_se` that gap's standard error. `skill` is the log CRPS over that of the recent rate carried on.
        `loo`, `aic` and `bic` are blank where they would not be comparable. A model with any failed fit has no rank,
        and says why.

    Examples
    --------
    >>> data = srgm.load_dataset("ohba")
    >>> table = srgm.compare(data, ["goel-okumoto", "delayed-s"], folds=3, seed=1, workers=1, progress=False)
    >>> table["rank"].to_dict()
    {'delayed-s': 1, 'goel-okumoto': 2}
    """
    spans = periods(data, folds, None)
    choices = _recipes(data, models, likelihood, settled_seed(seed), options)
    tasks: dict[tuple[str, int], tuple[Any, ...]] = {}
    for label, recipe in choices.items():
        tasks[label, -1] = (_whole_data_scores, data, recipe)
        tasks |= {(label, k): (score_fold, *task) for k, task in enumerate(fold_tasks(data, recipe, spans, 0.9))}
    done = dict(run_tasks(_call, tasks, workers, "Compare" if progress else None))
    tests = {label: Backtest.of(data, 0.9, [done[label, k] for k in range(len(spans))]) for label in choices}
    rows = {}
    for label, test in tests.items():
        problem = next(filter(None, [done[label, -1]["problem"], *test.table["problem"]]), "")
        scores = (
            {}
            if problem
            else {"lfo": test.prequential, "crps": test.crps, "skill": test.skill, "coverage": test.coverage}
        )
        rows[label] = done[label, -1] | scores | {"problem": problem}
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="model"), _COLUMNS)
    table = table.sort_values("lfo", ascending=False, kind="stable")
    gaps = [tests[label].table["log_score"] - tests[table.index[0]].table["log_score"] for label in table.index]
    table.insert(0, "rank", table["lfo"].rank(method="min", ascending=False).astype("Int64"))
    table.insert(2, "lfo_gap", table["lfo"] - table["lfo"].max())
    table.insert(3, "lfo_se", np.where(table["lfo"].isna(), np.nan, [gap.std() * len(gap) ** 0.5 for gap in gaps]))
    return table


def _call(work: Any, *arguments: Any) -> dict[str, Any]:
    return work(*arguments)


def _recipes(
    data: Data, models: Any, likelihood: Likelihood | None, seed: int, options: Mapping[str, Any]
) -> dict[str, Recipe]:
    if models is None:
        usable = [name for name in _USUAL if isinstance(data, FaultCounts) or not named(name).stepwise]
        models = [
            "ensemble",
            *(
                name
                for name in usable
                if named(name).finite or not (options.get("covariates") or options.get("new_code"))
            ),
        ]
    if not isinstance(models, Mapping):
        models = {
            getattr(model, "name", model): {"model": model}
            for model in ([models] if isinstance(models, str) else models)
        }
    if not models:
        raise DataError("Name at least one model to compare.")
    choices = {}
    for label, arguments in models.items():
        rest = {**options, **arguments}
        named_by = rest.pop("model", None), rest.pop("likelihood", likelihood), rest.pop("priors", None)
        choices[label] = Recipe.of(*named_by, seed, rest)
    return choices


def _whole_data_scores(data: Data, recipe: Recipe) -> dict[str, Any]:
    fit = recipe.refit(data)
    if isinstance(fit, str):
        return {"problem": fit}
    row: dict[str, Any] = {
        "problem": "",
        "total": interval(fit.total_faults()).median if fit.has_total else np.nan,
    }
    # Scores of binned times are of other data than those of the times themselves.
    if (
        not isinstance(fit, Fit)
        or type(fit.spec.data) is not type(data)
        or recipe.model is None
        or recipe.options.get("intervals")
    ):
        return row
    squares = fit.spec.law.cumulative
    options = {
        **recipe.options,
        **{part.name: None for part in fit.spec.curve.components if not part.affects_likelihood},
    }
    point = estimate_quietly(data, recipe.model, "lse" if squares else "mle", fit.spec.law, None, options)
    if point.status != "failed":
        row |= criteria(point) | ({"aic": np.nan, "bic": np.nan} if squares else {})
    return row | {"mle": point.status, "loo": _loo(fit)}


def _loo(fit: Fit) -> float:
    """Only independent counts can be left out one by one; a pool or a drifting level conditions on the past."""
    spec = fit.spec
    independent = spec.law.independent and not spec.total.is_real_pool
    if not (independent and isinstance(spec.data, FaultCounts)) or len(spec.data) > 2000:
        return np.nan
    terms = Evaluator(spec).log_likelihood(fit.draws.flat).T.reshape(len(spec.data), fit.sampling.chains, -1)
    with np.errstate(all="ignore"):  # a high Pareto k is dealt with below
        elpd, pareto_k, _ = array_stats.loo(terms)
    return float(elpd.sum()) if np.nanmax(pareto_k) <= MOST_PARETO_K else np.nan
