"""The five likelihoods: their own parameters, and the variable that each observes."""

from dataclasses import dataclass, field
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayes_srgm.curves.parameter import Parameter, around
from bayes_srgm.likelihoods import binomial, drift, times
from bayes_srgm.likelihoods.growth import Growth
from bayes_srgm.numerics.program import Tensor

_DISPERSION = Parameter(around(0.6, 0.7), meaning="scatter of one interval's rate, relative to its mean")

LIKELIHOODS: dict[str, dict[str, Parameter]] = {
    "standard": {},
    "multinomial": {},
    "least-squares": {"sigma": Parameter(lambda s: around(s.found**0.5 / 2), meaning="error of the cumulative count")},
    "overdispersed": {"dispersion": _DISPERSION},
    "drift": {
        "dispersion": _DISPERSION,
        "drift": Parameter(around(0.7, 0.7), meaning="scatter of the slowly moving level"),
        "memory": Parameter(lambda s: around(0.15 * s.time, 0.7), meaning="time for which a level lasts"),
    },
}


def gamma_shape(lengths: Any, dispersion: Any) -> Any:
    """Noise averages out over a longer interval, so the shape grows with its length in instances."""
    return lengths / dispersion**2


@dataclass
class Observation:
    """The observed variable, with the by-products that estimators and forecasts need."""

    variable: Tensor
    extras: dict[str, Tensor] = field(default_factory=dict)


def observe(
    likelihood: str, growth: Growth, m: Tensor, observed: Tensor, from_pool: bool, dims: str | None
) -> Observation:
    """`observed` holds counts, or failure times as floats. With `from_pool`, m is the size of a fixed pool."""
    values, timeline = growth.values, growth.timeline
    on: dict[str, Any] = {"observed": observed, "dims": dims}
    mean = m * growth.share
    is_times = observed.dtype == "float64"
    fitted = pt.cumsum(mean)[:-1] if is_times else pt.cumsum(mean)
    cumulative = pt.cumsum(pt.ones_like(observed[:-1]) if is_times else observed)
    extras = {"mean": mean, "fitted": fitted, "cumulative_error": cumulative - fitted}
    if from_pool:
        pool = binomial.remaining_before(observed, m, growth.bad_fixes)
        extras |= {"pool": pool, "chance": growth.chance}
    extras["conditional_mean"] = pool * growth.chance if from_pool else mean
    if growth.curve.introduction:
        introduced = growth.bad_fixes[:-1] if is_times else growth.bad_fixes * observed
        extras["introduced"] = introduced.sum()
    extras |= {"survival": growth.survival, "progress": growth.progress, "bad_fixes": growth.bad_fixes}
    if growth.curve.detection:
        extras["learning"] = growth.curve.chance(timeline, values)
    if growth.curve.effort_curve:
        extras["clock"] = growth.curve.effort_curve.clock(timeline, values)

    if likelihood == "least-squares":
        return Observation(pm.Normal("cumulative", fitted, values["sigma"], observed=cumulative, dims=dims), extras)
    if is_times:
        arguments = {name: values[name] for name in growth.curve.parameters} | {"m": m}
        return Observation(times.failure_times(growth.curve, arguments, timeline.edges[-1], from_pool, **on), extras)
    if likelihood == "multinomial":
        return Observation(_multinomial(growth, m, from_pool, on), extras)

    shape = [gamma_shape(timeline.lengths, values["dispersion"])] if "dispersion" in values else []
    if from_pool:
        variable = binomial.sequential(m, growth.chance, growth.bad_fixes, *shape, **on)
    elif likelihood == "drift":
        fade = drift.fading(timeline.edges, values["memory"])
        extras["seen"], extras["expected"] = drift.evidence_at_end(observed, mean, shape[0], fade)
        variable = drift.drifting(mean, shape[0], fade, values["drift"], **on)
    elif shape:
        variable = pm.NegativeBinomial("counts", mu=mean + drift.LEAST_MEAN, alpha=shape[0], **on)
    else:
        variable = pm.Poisson("counts", mean + 1e-300, **on)
    return Observation(variable, extras)


def _multinomial(growth: Growth, m: Tensor, from_pool: bool, on: dict[str, Any]) -> Tensor:
    """Park's Eq. 6, as the law of the number found times that of their split between intervals."""
    share, total = growth.share + 1e-300, on["observed"].sum()
    if from_pool:
        found = binomial.total_found(m, share.sum(), total)
    else:
        found = pm.Poisson("found", m * share.sum(), observed=total)
    return pm.Multinomial("counts", n=found, p=share / share.sum(), **on)
