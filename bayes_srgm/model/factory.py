"""The PyMC model of a specification."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms

from bayes_srgm.curves.covariates import effect_name
from bayes_srgm.curves.parameter import call
from bayes_srgm.curves.registry import Model, ModelOptions
from bayes_srgm.curves.timeline import Timeline, standardised, steps
from bayes_srgm.data.faults import Data, FaultCounts
from bayes_srgm.errors import DataError
from bayes_srgm.laws import pool
from bayes_srgm.laws.growth import Growth
from bayes_srgm.laws.known import FOR_A_NAMED_MODEL, Likelihood
from bayes_srgm.laws.past import Past
from bayes_srgm.model.specification import Priors, Specification, Unknown, specify
from bayes_srgm.numerics.program import Tensor, one_at_a_time

type Inputs = dict[str, Tensor]
type Declare = Callable[[str], Tensor]

QUANTILE = "m_quantile"
PRIOR_NUMBERS = "prior_numbers"


@dataclass(frozen=True)
class Built:
    model: Any
    past: Past
    observed: Tensor


def build(
    data: Data,
    model: Model,
    likelihood: Likelihood = FOR_A_NAMED_MODEL,
    priors: Priors = None,
    **options: Unpack[ModelOptions],
) -> pm.Model:
    """A plain PyMC model of the data.

    Parameters
    ----------
    data
        Counts per interval, or failure times.
    model
        A name from `models()`, or a Curve.
    likelihood
        A likelihood's name, or a Law.
    priors
        A Prior for each parameter that is to have another than its default, or "flat" for point estimates.
    **options
        `effort_curve` puts the curve on an axis of effort. `covariates` (True, or their names) shift the chance
        of detection on the scale of `link`. `new_code=True` lets the data's new code add faults.
        `introduction` belongs to hgdm-imperfect, and `change_at` (a known time of change) to change-point,
        and `gamma` and `eta` to
        learning-delayed-s.

    Returns
    -------
    pymc.Model
        Ready for `pm.sample` or `pm.find_MAP`.

    Examples
    --------
    >>> model = srgm.build(srgm.load_dataset("ohba"), "weibull")
    >>> [variable.name for variable in model.free_RVs]
    ['expected_found', 'a', 'b']
    """
    return assemble(replace(specify(data, model, likelihood, priors, **options), floorless=True)).model


@one_at_a_time
def assemble(spec: Specification, inputs: Inputs | None = None) -> Built:
    """With symbolic `inputs` in place of the specification's numbers, the graph serves any data."""
    dims = None if inputs else observed_dimension(spec)
    with pm.Model(coords={dims: observed_coordinates(spec)} if dims else None, model=None) as model:
        known = inputs or (data_inputs(spec, dims) if spec.floorless else constant_inputs(spec))
        past, observed = add_variables(spec, known, lambda name: _declare(name, spec, known), dims)
    # A tag, unlike an attribute of the model, survives pm.observe and pm.do.
    observed.tag.specification = spec
    return Built(model, past, observed)


def constant_inputs(spec: Specification) -> Inputs:
    return {name: pt.constant(value, dtype=value.dtype) for name, value in spec.inputs.items()}


def data_inputs(spec: Specification, dims: str | None) -> Inputs:
    """The same, with the data in containers that `pm.set_data` can fill."""
    data, inputs = spec.data, constant_inputs(spec)

    def from_zero(values: Tensor) -> Tensor:
        return pt.concatenate([np.zeros(1), values])

    # As data, the priors' numbers reach the trace, where `from_pymc` can check them.
    if numbers := [value for name, value in spec.inputs.items() if "_prior_" in name]:
        pm.modelcontext(None).register_data_var(pt.constant(np.array(numbers), name=PRIOR_NUMBERS))
    if not isinstance(data, FaultCounts):
        times = pm.Data("failure_times", spec.inputs["observed"])
        edges = from_zero(times if spec.ends_quietly else pt.concatenate([times, times[-1:]]))
        return inputs | {"observed": times, "edges": edges, "spent": edges / inputs["instance"]}
    edges = from_zero(pm.Data("interval_ends", data.time, dims=dims))
    spent = edges / inputs["instance"]
    if data.effort is not None and spec.curve.uses_effort:
        spent = from_zero(pt.cumsum(pm.Data("effort_spent", data.effort, dims=dims)))
    if spec.covariate_names:
        columns = [
            pm.Data(covariate_container(name), data.covariates[name], dims=dims) for name in spec.covariate_names
        ]
        inputs["covariates"] = pt.stack(standardised(data, spec.covariate_names, columns), axis=1)
    if spec.curve.new_code:
        inputs["new_code"] = pm.Data("code_added", data.new_code, dims=dims)
    faults = pm.Data("faults_found", data.counts, dims=dims)
    return inputs | {"observed": faults.astype("int64"), "edges": edges, "spent": spent}


def covariate_container(covariate: str) -> str:
    return effect_name(covariate).replace("effect", "covariate", 1)


def observed_dimension(spec: Specification) -> str:
    return "interval" if isinstance(spec.data, FaultCounts) else "failure"


def observed_coordinates(spec: Specification) -> np.ndarray:
    if isinstance(spec.data, FaultCounts):
        return spec.data.time
    return np.arange(1, spec.data.total + 1 + (spec.ends_quietly and not spec.law.cumulative))


def add_variables(spec: Specification, inputs: Inputs, declare: Declare, dims: str | None) -> tuple[Past, Tensor]:
    """Add to the current model. `declare` makes the variable for one of the specification's unknowns."""
    curve, timeline = spec.curve, _timeline_of(inputs)
    own_floor = spec.floorless and "margin" in spec.unknowns
    values = {name: declare(name) for name in spec.unknowns if not (own_floor and name == "margin")}
    for name, fixed in inputs.items():
        if name.endswith("_fixed"):
            values[name.removesuffix("_fixed")] = pm.Deterministic(name.removesuffix("_fixed"), fixed + 0.0)
    if curve.fitted_effort and not spec.flat:
        _observe_effort(spec, timeline, values, dims)

    growth, observed = Growth.of(curve, timeline, values), inputs["observed"]
    failures = None if isinstance(spec.data, FaultCounts) else timeline.edges.size - 2
    scale = "expected_m" if spec.total.is_summed_out else "m"
    if "from_new_code" in values:
        found, share = values["expected_found"], values["from_new_code"]
        values["m"] = pm.Deterministic("m", found * (1 - share) / growth.share.sum())
        values["theta"] = pm.Deterministic("theta", found * share / growth.from_code.sum())
    elif "expected_found" in values:
        values[scale] = pm.Deterministic(scale, values["expected_found"] / growth.share.sum())
    elif "margin" in spec.unknowns:
        counts, bad_fixes = observed, growth.bad_fixes
        if own_floor:  # that of the data built on, whatever is set or observed later
            first = constant_inputs(spec)
            counts = first["observed"]
            bad_fixes = Growth.of(curve, _timeline_of(first), values).bad_fixes
        least = pool.least_pool(counts, bad_fixes) if failures is None else counts.size - int(spec.ends_quietly)
        floor = least - spec.rounding_slack
        if own_floor:
            values["m"] = _floorless_pool(spec, inputs, floor)
            pm.Deterministic("margin", values["m"] - floor)
        else:
            values["m"] = pm.Deterministic("m", floor + values["margin"])
    m = values.get(scale, pt.constant(1.0, dtype="float64"))
    slack = spec.rounding_slack if spec.floorless and spec.total.is_real_pool else None
    past = Past(growth, m, observed, spec.total, dims, spec.ends_quietly, slack)
    variable = spec.law.observe(past)

    if spec.total.is_summed_out:
        found = (variable if spec.floorless else observed).sum() if failures is None else failures
        unseen = pool.poisson_quantile(m * growth.survival, pm.Normal(QUANTILE))
        values["m"] = pm.Deterministic("m", found + unseen)
    if spec.floorless and not spec.flat and "expected_found" not in values:
        pm.Deterministic("expected_found", past.mean().sum())
    for name, formula in {
        **curve.derived,
        **(curve.effort_curve.derived if curve.effort_curve else {}),
    }.items():
        pm.Deterministic(name, call(formula, values=values))
    return past, variable


def _timeline_of(inputs: Inputs) -> Timeline:
    return Timeline(*(inputs[name] for name in Timeline._fields))


def _observe_effort(spec: Specification, timeline: Timeline, values: Inputs, dims: str | None) -> None:
    effort = spec.curve.fitted_effort
    assert effort is not None
    if "expected_effort" in values:
        span = steps(effort.relative(timeline.edges, values)).sum()
        values[effort.scale] = pm.Deterministic(effort.scale, values["expected_effort"] / span)
    error = values["effort_sigma"] * pt.sqrt(timeline.lengths)
    pm.Normal("effort", steps(effort.clock(timeline, values)), error, observed=steps(timeline.spent), dims=dims)


def _declare(name: str, spec: Specification, inputs: Inputs) -> Tensor:
    unknown = spec.unknowns[name]
    if spec.flat:
        return _flat(name, unknown, inputs)
    prior = unknown.prior
    family = getattr(pm, prior.distribution)
    arguments = {key: inputs[f"{name}_prior_{key}"] for key in prior.parameters}
    cut_below, cut_above = prior.support[0] < unknown.low, prior.support[1] > unknown.high
    if not (cut_below or cut_above):
        # PyMC gives its logit-normal no transform, and would sample it against the walls at 0 and 1.
        transform = {"default_transform": transforms.logodds} if family is pm.LogitNormal else {}
        return family(name, **arguments, **transform)
    lower = inputs[f"{name}_low"] if math.isfinite(unknown.low) else None
    return pm.Truncated(name, family.dist(**arguments), lower=lower, upper=unknown.high if cut_above else None)


def _refuse_to_draw(*_: Any, **__: Any) -> None:
    raise DataError("Flat priors are improper, so nothing can be drawn from them.")


def _flat(name: str, unknown: Unknown, inputs: Inputs) -> Tensor:
    """Like pm.Flat, but with a support and a starting point on the data's scale."""
    if math.isfinite(unknown.high):
        transform = transforms.logodds
    elif unknown.low > 0:
        transform = transforms.Interval(bounds_fn=lambda *node_inputs: (node_inputs[-1], None))
    else:
        transform = transforms.log if unknown.low == 0 else None
    return pm.CustomDist(
        name,
        inputs[f"{name}_start"],
        inputs[f"{name}_low"],
        logp=lambda value, start, low: pt.zeros_like(value),
        support_point=lambda variable, size, start, low: start,
        random=_refuse_to_draw,
        class_name="Flat",
        default_transform=transform,
    )


def _floorless_pool(spec: Specification, inputs: Inputs, floor: Tensor) -> Tensor:
    """m, with the margin's prior above the floor and its mirror image below, which only other data can reach."""
    if spec.flat:
        start = {"m_start": floor + inputs["margin_start"], "m_low": inputs["margin_low"]}
        return _flat("m", spec.unknowns["margin"], start)
    prior = spec.unknowns["margin"].prior
    margin = getattr(pm, prior.distribution).dist(**prior.parameters)

    def random(floor: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        shape = np.shape(floor) if size is None else size
        return floor + rng.choice(spec.unknowns["margin"].draw(4000, np.random.default_rng(0)), shape)

    return pm.CustomDist(
        "m",
        pt.as_tensor(floor, dtype="float64"),
        logp=lambda m, floor: pm.logp(margin, pt.abs(m - floor)),
        support_point=lambda variable, size, floor: floor + prior.typical(),
        random=random,
        class_name="AboveFloor",
        default_transform=transforms.log,
    )
