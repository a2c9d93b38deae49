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
from bayes_srgm.fits.ensemble import Ensemble
from bayes_srgm.fits.recipe import Recipe
from bayes_srgm.fits.single import Fit
from bayes_srgm.inference.estimators import NO_ANSWER, Estimate, estimate_quietly
from bayes_srgm.inference.objectives import METHODS
from bayes_srgm.laws.registry import Likelihood
from bayes_srgm.papers.point_forecast import expected_faults

type Method = str | Curve | tuple[Any, ...] | Callable[[Data, float], Any]
POSTERIOR = "posterior"
WITH_A_LIKELIHOOD = ("mle", "map", POSTERIOR)
_LEVELS = (np.arange(4000) + 0.5) / 4000


@dataclass(frozen=True)
class OfModel:
    """A method that fits one of our models: by its posterior, or by a point estimator."""

    recipe: Recipe
    estimator: str

    def fitted(self, seen: Data, seed: int) -> Fit | Ensemble | Estimate:
        """The point estimate, or a sound posterior."""
        recipe = replace(self.recipe, sampling=replace(self.recipe.sampling, seed=seed))
        if self.estimator != POSTERIOR:
            return estimate_quietly(
                seen, recipe.model, self.estimator, recipe.likelihood, recipe.priors, recipe.options
            )
        fit = recipe.refit(seen)
        if isinstance(fit, str):
            raise FitError(fit)
        return fit

    def __call__(self, seen: Data, until: float, seed: int) -> Any:
        point = self.fitted(seen, seed)
        if not isinstance(point, Estimate):
            return point.forecast(until)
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
    """A user's own function of the data seen and the time to forecast to."""

    function: Callable[[Data, float], Any]

    def __call__(self, seen: Data, until: float, seed: int) -> Any:
        try:
            return np.asarray(self.function(seen, until), dtype=float)
        except Exception as error:  # one method's failure on one data set is a result, and must not end the run
            raise FitError(f"{type(error).__name__}: {error}") from None

    def __repr__(self) -> str:
        return getattr(self.function, "__qualname__", type(self.function).__name__)


def named_methods(methods: Any) -> dict[str, Any]:
    """Each method under its name, from a dict or a list of them."""
    if isinstance(methods, Mapping):
        return {str(name): method for name, method in methods.items()}
    listed = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
    by_name = {_name_of(method): method for method in listed}
    if len(by_name) < len(listed):
        raise DataError("Two methods have the same name; give them in a dict, by names of your own.")
    return by_name


def _name_of(method: Any) -> str:
    if isinstance(method, tuple | list):
        return " by ".join(_name_of(part) for part in method[:2] if not isinstance(part, Mapping))
    return str(getattr(method, "name", getattr(method, "__name__", method)))


def of_model(method: Any, usual_likelihood: Likelihood | None = None) -> OfModel:
    """The method of a model, which an estimator and a dict of options may follow."""
    parts: list[Any] = list(method) if isinstance(method, tuple | list) else [method]
    options = dict(parts.pop()) if parts and isinstance(parts[-1], Mapping) else {}
    if not 1 <= len(parts) <= 2:
        raise DataError(f'A method is a model, a pair such as ("weibull", "mle"), or a function; got {method!r}.')
    model, estimator = [*parts, POSTERIOR][:2]
    require_known("estimator", estimator, [*METHODS, POSTERIOR])
    if model != "ensemble" or estimator != POSTERIOR:
        named(model)
    likelihood = options.pop("likelihood", usual_likelihood if estimator in WITH_A_LIKELIHOOD else None)
    priors = options.pop("priors", None)
    return OfModel(Recipe.of(model, likelihood, priors, 0, options), estimator)


def forecasting_method(method: Method) -> OfModel | OfUser:
    """The method that a user's function, model or pair stands for."""
    return OfUser(method) if callable(method) else of_model(method)


def as_draws(forecast: Any) -> np.ndarray:
    """One number stands for the mean of a Poisson count, which is all the spread that a point estimate gives."""
    values = np.ravel(forecast)
    if not values.size or not np.isfinite(values).all() or (values < 0).any():
        raise FitError("The forecast must be a number of faults, or draws of one: finite, and 0 or above.")
    if values.size > 1:
        return values
    mean = float(values[0])
    if mean < 1e6:
        return stats.poisson.ppf(_LEVELS, mean)
    return np.round(stats.norm.ppf(_LEVELS, mean, np.sqrt(mean)))
