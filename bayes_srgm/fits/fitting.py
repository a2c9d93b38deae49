"""From data and a model's name to a fit."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

from bayes_srgm.curves.learned import learned_priors
from bayes_srgm.curves.registry import Model, ModelOptions
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import warn
from bayes_srgm.fits.ensemble import Ensemble, fit_ensemble, member_specifications
from bayes_srgm.fits.single import Fit
from bayes_srgm.inference.sampling import Sampling, sample
from bayes_srgm.laws.known import FOR_A_NAMED_MODEL, FOR_THE_ENSEMBLE, Likelihood
from bayes_srgm.model.specification import Priors, Specification, specify
from bayes_srgm.parallel import slow_work


def fit(
    data: Data,
    model: Model | None = None,
    likelihood: Likelihood | None = None,
    priors: Priors = None,
    *,
    seed: int | None = None,
    sampler: str = "auto",
    draws: int = 1000,
    chains: int = 4,
    nuts: Mapping[str, Any] | None = None,
    **options: Unpack[ModelOptions],
) -> Fit | Ensemble:
    """The posterior of a named model, or else of the ensemble. Whatever speaks against it is raised as a FitWarning.

    Parameters
    ----------
    data
        Counts per interval, or failure times.
    model
        A name from `models()`, or a Curve; by default, the ensemble.
    likelihood
        A likelihood's name, or a Law; by default standard for a named model, and drift for the ensemble.
    priors
        A Prior for each parameter that is to have another than its default; or "releases", for bug reports against
        one released version; or what `learn_priors` gave, or the name of its file.
    seed
        The same seed gives the same result.
    sampler
        auto, which needs no compile and falls back to NUTS, or nuts.
    draws
        The number of draws in each chain.
    chains
        The number of independent runs.
    nuts
        Options for nutpie, as `pm.sample` takes them, such as `{"target_accept": 0.99}`. They select NUTS.
    **options
        The model's options, as for `build`.

    Returns
    -------
    Fit or Ensemble
        Both answer the same questions.

    Examples
    --------
    >>> fit = srgm.fit(srgm.load_dataset("ohba"), seed=1)
    >>> total = srgm.interval(fit.total_faults())
    >>> total.lower < 358 < total.upper
    True
    """
    how = Sampling.checked(seed, sampler, draws, chains, nuts)
    with slow_work("Fitting") as step:
        result = fit_quietly(data, model, likelihood, priors, how, options, step)
    warn(*result.warnings)
    return result


def fit_quietly(
    data: Data,
    model: Model | None,
    likelihood: Likelihood | None,
    priors: Priors,
    how: Sampling,
    options: Mapping[str, Any],
    step: Callable[[str], None] = lambda name: None,
) -> Fit | Ensemble:
    """For callers that report `warnings` themselves. `step` hears of each model as it starts."""
    priors = learned_priors(priors) or priors
    specs = specifications(data, model, likelihood, priors, options)
    if len(specs) > 1:
        return fit_ensemble(data, specs, how, step, learned_priors(priors))
    step(specs[0].name)
    draws, diagnosis = sample(specs[0], how)
    return Fit(data, specs[0], draws, how, diagnosis)


def specifications(
    data: Data, model: Model | None, likelihood: Likelihood | None, priors: Priors, options: Mapping[str, Any]
) -> list[Specification]:
    if model is None or model == "ensemble":
        return member_specifications(data, likelihood or FOR_THE_ENSEMBLE, priors, options)
    return [specify(data, model, likelihood or FOR_A_NAMED_MODEL, priors, **options)]
