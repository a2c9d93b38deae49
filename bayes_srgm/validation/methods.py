"""Ways to forecast, each as a function of the data seen, the time to forecast to, and a seed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.registry import named
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, FitError, require_known
from bayes_srgm.fits.recipe import Recipe
from bayes_srgm.inference.estimators import METHODS, NO_ANSWER, estimate
from bayes_srgm.papers.point_forecast import expected_faults

type Method = str | Curve | tuple[Any, ...] | Callable[[Data, float], Any]
POSTERIOR = "posterior"
_LEVELS = (np.arange(4000) + 0.5) / 4000


@dataclass(frozen=True)
class OfModel:
    recipe: Recipe
    estimator: str

    def __call__(self, seen: Data, until: float, seed: int) -> Any:
        recipe = replace(self.recipe, sampling=replace(self.recipe.sampling, seed=seed))
        if self.estimator == POSTERIOR:
            if isinstance(fit := recipe.refit(seen), str):
                raise FitError(fit)
            return fit.forecast(until)
        point = estimate(seen, recipe.model, self.estimator, recipe.likelihood, recipe.priors, **recipe.options)
        if point.status in NO_ANSWER:
            raise FitError(f"{point.status}: {point.message}")
        return max(np.diff(expected_faults(point, [seen.end, until]))[0], 0.0)

    def __repr__(self) -> str:
        recipe = self.recipe
        return repr(
            (
                recipe.model,
                self.estimator,
                recipe.likelihood,
                recipe.priors,
                recipe.options,
                replace(recipe.sampling, seed=0),
            )
        )


@dataclass(frozen=True)
class OfUser:
    function: Callable[[Data, float], Any]

    def __call__(self, seen: Data, until: float, seed: int) -> Any:
        try:
            return np.asarray(self.function(seen, until), dtype=float)
        except Exception as error:  # one method's failure on one data set is a result, and must not end the run
            raise FitError(f"{type(error).__name__}: {error}") from None

    def __repr__(self) -> str:
        return getattr(self.function, "__qualname__", type(self.function).__name__)


def forecaster(method: Method) -> OfModel | OfUser:
    if callable(method):
        return OfUser(method)
    parts: list[Any] = list(method) if isinstance(method, tuple | list) else [method]
    options = dict(parts.pop()) if parts and isinstance(parts[-1], Mapping) else {}
    if not 1 <= len(parts) <= 2:
        raise DataError(f'A method is a model, a pair such as ("weibull", "mle"), or a function; got {method!r}.')
    model, estimator = [*parts, POSTERIOR][:2]
    require_known("estimator", estimator, [*METHODS, POSTERIOR])
    if model != "ensemble" or estimator != POSTERIOR:
        named(model)
    likelihood, priors = options.pop("likelihood", None), options.pop("priors", None)
    return OfModel(Recipe.of(model, likelihood, priors, 0, options), estimator)


def as_draws(forecast: Any) -> np.ndarray:
    """One number stands for the mean of a Poisson count, which is all the spread that a point estimate gives."""
    values = np.ravel(forecast)
    if not values.size or not np.isfinite(values).all() or (values < 0).any():
        raise FitError("The forecast must be a number of faults, or draws of one: finite, and 0 or above.")
    if values.size > 1:
        return values
    mean = float(values[0])
    return stats.poisson.ppf(_LEVELS, mean) if mean < 1e6 else np.round(stats.norm.ppf(_LEVELS, mean, np.sqrt(mean)))
