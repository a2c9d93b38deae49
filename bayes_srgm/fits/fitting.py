"""From data and a model's name to a fit, or to its PyMC model."""

from collections.abc import Mapping
from typing import Any, Unpack

import pymc as pm

from bayes_srgm.components.registry import ModelOptions
from bayes_srgm.curves.registry import Model
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, warn
from bayes_srgm.fits.ensemble import Ensemble
from bayes_srgm.fits.recipe import Recipe
from bayes_srgm.fits.single import Fit
from bayes_srgm.inference.sampling import SamplingOptions, log_evidence
from bayes_srgm.laws.registry import Likelihood
from bayes_srgm.model.factory import ensemble_model, model_of
from bayes_srgm.model.specification import Priors
from bayes_srgm.parallel import slow_work
from bayes_srgm.priors.learned import learned_priors, member_weights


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
        A name from `models()`, or a Curve; by default, the ensemble. For data with detections, the default is
        hgdm-constant under the rediscovery likelihood, with `hard_faults`.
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
    keywords = {"sampler": sampler, "draws": draws, "chains": chains, "nuts": nuts, **options}
    with slow_work("Fitting") as step:
        result = Recipe.of(model, likelihood, priors, seed, keywords).fit(data, step)
    warn(*result.warnings)
    return result


def build(
    data: Data,
    model: Model | None = None,
    likelihood: Likelihood | None = None,
    priors: Priors = None,
    **options: Unpack[ModelOptions],
) -> pm.Model:
    """A plain PyMC model of the data.

    Parameters
    ----------
    data
        Counts per interval, or failure times.
    model
        A name from `models()`, or a Curve; by default, the ensemble.
    likelihood
        A likelihood's name, or a Law; by default standard for a named model, and drift for the ensemble.
    priors
        A Prior for each parameter that is to have another than its default, or "flat" for point estimates.
    **options
        `effort_curve` puts the curve on an axis of effort. `covariates` (True, or their names) shift the chance
        of detection on the scale of `link`. `new_code=True` lets the data's new code add faults.
        `field` takes what `learn_field` gave, for the faults that users meet after release.
        `second_wave`, `hard_faults` and `day_of_week` (True, or the quiet days' names) turn those components on or
        off, as its own name does for a component of yours. `introduction` belongs to hgdm-imperfect, `change_at` (a
        known time of change) to change-point, and `gamma` and `eta` to learning-delayed-s. `intervals` merges the rows
        into at most so many; in the ensemble, that is 25 by default.

    Returns
    -------
    pymc.Model
        Ready for `pm.sample` or `pm.find_MAP`. In the ensemble, each member's variables are named `weibull::a` and so
        on, and `member` picks one of them.

    Examples
    --------
    >>> model = srgm.build(srgm.load_dataset("ohba"), "weibull")
    >>> [variable.name for variable in model.free_RVs]
    ['expected_found', 'a', 'b']
    """
    misplaced = options.keys() & SamplingOptions.__annotations__.keys()
    if misplaced:
        raise DataError(f"build does not sample, so it takes no {min(misplaced)}.")
    recipe = Recipe.of(model, likelihood, priors, 0, options).suited_to(data)
    specs = recipe.specifications(data)
    if recipe.model is not None:
        return model_of(data, specs[0])
    learned = learned_priors(recipe.priors)
    if learned:
        evidence = {spec.name: log_evidence(spec, recipe.sampling.rng()) for spec in specs}
        return ensemble_model(data, specs, member_weights(learned, evidence, data).tolist())
    return ensemble_model(data, specs, [1 / len(specs)] * len(specs))
