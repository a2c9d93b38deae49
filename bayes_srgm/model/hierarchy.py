"""The PyMC model of several releases or modules, with every parameter partly pooled."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from scipy.special import logit

from bayes_srgm.components.registry import UNLESS_ASKED_FOR, ModelOptions
from bayes_srgm.curves.registry import Model
from bayes_srgm.data.faults import Data
from bayes_srgm.data.numbers import as_numbers
from bayes_srgm.errors import DataError
from bayes_srgm.laws.registry import FOR_POOLING, Likelihood
from bayes_srgm.model.bug_priors import checked_bug_priors
from bayes_srgm.model.factory import add_prior_only, add_variables, observed_coordinates, observed_dimension
from bayes_srgm.model.specification import Priors, Specification, specify
from bayes_srgm.model.variables import Variables, constant_inputs
from bayes_srgm.numerics.program import Tensor, with_graph_lock

type Sizes = Mapping[str, float] | None

LAWS = {"positive": "LogNormal", "unit": "LogitNormal", "real": "Normal"}
_LINKS: dict[str, tuple[Any, Any]] = {
    "positive": (np.log, pt.exp),
    "unit": (logit, pt.sigmoid),
    "real": (np.asarray, pt.as_tensor),
}


def build_releases(
    releases: Mapping[str, Data],
    model: Model = "weibull",
    likelihood: Likelihood = FOR_POOLING,
    *,
    sizes: Sizes = None,
    priors: Priors = None,
    **options: Unpack[ModelOptions],
) -> pm.Model:
    """A plain PyMC model of several releases, with every parameter partly pooled.

    Parameters
    ----------
    releases
        Each release's data, by name.
    model
        A name from `models()`, or a Curve.
    likelihood
        A likelihood's name, or a Law.
    sizes
        Each release's size, such as its lines of code.
    priors
        The prior of a typical release's parameter, where it is not to be the default.
    **options
        The model's options, as for `build`.

    Returns
    -------
    pymc.Model
        Release j's own variables are named `release_j::m` and so on.
    """
    return assemble_hierarchy(specify_releases(releases, model, likelihood, sizes, priors, options), sizes)


def specify_releases(
    releases: Mapping[str, Data],
    model: Model,
    likelihood: Likelihood,
    sizes: Sizes,
    priors: Priors,
    options: Mapping[str, Any],
) -> dict[str, Specification]:
    """The checked model of each release that is to be pooled, or a DataError."""
    if not isinstance(releases, Mapping) or len(releases) < 2:
        raise DataError("Pooling needs two or more data sets, as a mapping from their names.")
    units = {data.about.unit for data in releases.values()} - {""}
    if len(units) > 1:
        raise DataError(f"The releases must share one unit of time, but they have: {', '.join(sorted(units))}.")
    if sizes is not None and (missing := [name for name in releases if name not in sizes]):
        raise DataError(f"There is no size for {missing[0]!r}.")
    specs = {}
    for name, data in releases.items():
        try:
            specs[name] = spec = _unanchored(
                specify(data, model, likelihood, priors, **UNLESS_ASKED_FOR | dict(options))
            )
            checked_bug_priors(data, spec.bug_priors)
        except DataError as error:
            raise DataError(f"{name}: {error}") from None
        if not (spec.total.is_mean and spec.curve.finite) or spec.curve.fitted_effort:
            raise DataError(
                "Pooling needs an NHPP curve with a total, or an HGDM with the drift likelihood, and no fitted effort."
            )
    # Only what the data bears on is pooled. A field model is set up for each release's own recent faults.
    if len({spec.informed.curve for spec in specs.values()}) > 1:
        raise DataError("The releases must all have effort and the same covariates, or none.")
    return specs


def _unanchored(spec: Specification) -> Specification:
    if spec.flat:
        raise DataError("Pooling needs proper priors.")
    free = replace(spec, anchored=False)
    unused = set(spec.given) - set(free.parameters)
    if unused:
        raise DataError(f"Pooling has no {min(unused)}; give the prior for m.")
    return free


class Population(NamedTuple):
    """The priors of one parameter's centre and spread over releases, on its log or log-odds scale."""

    mean: float
    deviation: float
    usual_spread: float


SPREAD_DEVIATION = 0.6
SIZE_EXPONENT = (1.0, 0.5)


def linked(support: str, values: ArrayLike) -> np.ndarray:
    """Values on the scale on which they are pooled: their log, their log odds, or themselves."""
    return _LINKS[support][0](values)


def populations(specs: Mapping[str, Specification]) -> dict[str, Population]:
    """The centre takes the prior of a typical release. One of another family gives its mean and deviation."""
    first = next(iter(specs.values())).informed
    found = {}
    for name, parameter in first.parameters.items():
        mean = linked(parameter.support, [spec.priors[name].typical() for spec in specs.values()]).mean()
        deviation = first.priors[name].parameters.get("sigma", 1.0)
        if name in first.given and first.given[name].distribution != LAWS[parameter.support]:
            draws = linked(parameter.support, first.free_variables[name].draw(20_000, np.random.default_rng(0)))
            mean = draws.mean()
            deviation = draws.std()
        # Releases are never identical, so the spread's prior keeps away from 0.
        found[name] = Population(float(mean), float(deviation), 0.6 if name == "m" else 0.3)
    return found


def relative_sizes(specs: Mapping[str, Specification], sizes: Mapping[str, float]) -> np.ndarray:
    """The log of each release's size, relative to the others'."""
    known = {release: sizes[release] for release in specs}
    return log_sizes(known, list(known.values()))


def log_sizes(known: Mapping[str, float], sizes: ArrayLike) -> np.ndarray:
    """Relative to the known sizes' geometric mean."""
    values = as_numbers(sizes, "sizes")
    reference = as_numbers(list(known.values()), "sizes")
    if not (values.all() and reference.all()):
        raise DataError("The sizes must be above 0.")
    return np.log(values) - np.log(reference).mean()


class _FromPopulation(Variables):
    """The variables of one release, which are drawn from the population of releases."""

    def __init__(self, spec: Specification, own: Mapping[str, Tensor]) -> None:
        super().__init__(spec, constant_inputs(spec))
        self._own = own

    def declare(self, name: str) -> Tensor:
        return pm.Deterministic(name, self._own[name])


@with_graph_lock
def assemble_hierarchy(specs: Mapping[str, Specification], sizes: Sizes) -> pm.Model:
    """The PyMC model of several releases, with every parameter partly pooled."""
    first = next(iter(specs.values()))
    with pm.Model(coords={"release": list(map(str, specs))}, model=None) as model:
        pooled = {}
        for name, population in populations(specs).items():
            centre = pm.Normal(f"{name}_centre", population.mean, population.deviation)
            if name == "m" and sizes is not None:
                centre = centre + pm.Normal("size_exponent", *SIZE_EXPONENT) * relative_sizes(specs, sizes)
            spread = pm.LogNormal(f"{name}_spread", np.log(population.usual_spread), SPREAD_DEVIATION)
            if name == "m" or name in first.curve.parameters:
                own = pm.Normal(f"{name}_linked", centre, spread, dims="release")
            else:  # one release says little about these, and the centred form would be a funnel
                own = centre + spread * pm.Normal(f"{name}_offset", dims="release")
            pooled[name] = _LINKS[first.parameters[name].support][1](own)
        for j, spec in enumerate(specs.values()):
            dims = f"{observed_dimension(spec)}_{j}"
            with pm.Model(name=f"release_{j}", coords={dims: observed_coordinates(spec)}):
                add_variables(_FromPopulation(spec.informed, {name: own[j] for name, own in pooled.items()}), dims)
                add_prior_only(Variables(spec, constant_inputs(spec)))
    return model
