"""From data and a model's name to a fit."""

import warnings
from collections.abc import Callable
from typing import Any

from bayes_srgm.answers.ensemble import Ensemble, fit_ensemble, member_specifications
from bayes_srgm.answers.single import Fit
from bayes_srgm.curves.registry import Model
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import FitWarning
from bayes_srgm.inference.sampling import Sampling, sample
from bayes_srgm.model.specification import Priors, Specification, specify


def fit(
    data: Data,
    model: Model | None = None,
    likelihood: str | None = None,
    priors: Priors = None,
    *,
    seed: int | None = None,
    sampler: str = "auto",
    draws: int = 1000,
    chains: int = 4,
    **options: Any,
) -> Fit | Ensemble:
    """The posterior of a named model (standard likelihood), or else of the ensemble (drift likelihood).

    `options` are those of `build`. Whatever speaks against the fit is raised as a FitWarning.
    """
    result = fit_quietly(data, model, likelihood, priors, Sampling.checked(seed, sampler, draws, chains), options)
    for message in result.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    return result


def fit_quietly(
    data: Data,
    model: Model | None,
    likelihood: str | None,
    priors: Priors,
    how: Sampling,
    options: dict[str, Any],
    step: Callable[[str], None] = lambda name: None,
) -> Fit | Ensemble:
    """For callers that report `warnings` themselves. `step` hears of each model as it starts."""
    specs = specifications(data, model, likelihood, priors, options)
    if len(specs) > 1:
        return fit_ensemble(data, specs, how, step)
    step(specs[0].name)
    draws, diagnosis = sample(specs[0], how)
    return Fit(data, specs[0], draws, how, diagnosis)


def specifications(
    data: Data, model: Model | None, likelihood: str | None, priors: Priors, options: dict[str, Any]
) -> list[Specification]:
    if model is None or model == "ensemble":
        return member_specifications(data, likelihood or "drift", priors, options)
    return [specify(data, model, likelihood or "standard", priors, **options)]
