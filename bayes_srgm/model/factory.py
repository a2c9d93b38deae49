"""The PyMC model of a specification. Users and the fast sampler get the same graph, in different coordinates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_srgm.components.component import Component
from bayes_srgm.components.timeline import INPUT, from_zero, timeline_of
from bayes_srgm.curves.curve import Curve, built_in
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data
from bayes_srgm.laws import pool
from bayes_srgm.laws.growth import Growth
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.model.for_pymc import ForPyMC
from bayes_srgm.model.specification import Specification
from bayes_srgm.model.variables import Inputs, Variables, constant_inputs
from bayes_srgm.numerics.program import Tensor, with_graph_lock
from bayes_srgm.priors.parameter import call

QUANTILE = "m_quantile"
PRIOR_NUMBERS = "prior_numbers"
MEMBER = "member"


@dataclass(frozen=True)
class Provenance:
    """What `from_pymc` needs to know of a built model. As a variable's tag, it survives pm.observe and pm.do."""

    data: Data
    spec: Specification
    weight: float | None = None
    """Set for a member of an ensemble."""

    @property
    def prefix(self) -> str:
        """What stands before its variables' names, if it is a member of an ensemble."""
        return "" if self.weight is None else f"{self.spec.name}::"


@dataclass(frozen=True)
class Built:
    """A PyMC model, with the inputs of its likelihood and its observed variable."""

    model: Any
    past: LikelihoodInputs
    observed: Tensor


@with_graph_lock
def model_of(data: Data, spec: Specification) -> pm.Model:
    """The PyMC model of one specification, as users get it."""
    with pm.Model(coords=_coordinates(spec), model=None) as model:
        _add_for_users(Provenance(data, spec), _containers(spec))
        add_prior_only(Variables(spec, constant_inputs(spec)))
    return model


@with_graph_lock
def ensemble_model(data: Data, specs: list[Specification], weights: list[float]) -> pm.Model:
    """The PyMC model of an ensemble.

    Each member observes the data on its own, and `member` picks one. The evidence has no say in that.
    """
    with pm.Model(coords=_coordinates(specs[0]), model=None) as model:
        containers = _containers(specs[0])
        for spec, weight in zip(specs, weights, strict=True):
            with pm.Model(name=spec.name):
                _add_for_users(Provenance(data, spec, weight), containers)
        add_prior_only(Variables(specs[0], constant_inputs(specs[0])))
        # NUTS cannot draw a categorical variable.
        passed = pm.Uniform(f"{MEMBER}_quantile", 0, 1) > np.cumsum(weights)[:-1]
        pm.Deterministic(MEMBER, passed.sum().astype("int64"))
    return model


@with_graph_lock
def in_sampler_coordinates(spec: Specification, inputs: Inputs | None = None) -> Built:
    """The part of the graph on which the data bears, with a pool m sampled as its margin over the data's floor.

    With symbolic `inputs` in place of the specification's numbers, it serves any data.
    """
    with pm.Model(model=None) as model:
        past, observed = add_variables(Variables(spec.informed, inputs or constant_inputs(spec)), None)
    return Built(model, past, observed)


def _add_for_users(provenance: Provenance, containers: Inputs) -> None:
    spec = provenance.spec.informed
    model = pm.modelcontext(None)
    past, observed = add_variables(ForPyMC(spec, constant_inputs(spec) | containers), observed_dimension(spec))
    observed.tag.provenance = provenance
    # These two reach the trace, where `from_pymc` can tell by them that it is of this model.
    if not spec.flat:
        numbers = [value for name, value in provenance.spec.inputs.items() if "_prior_" in name]
        model.register_data_var(pt.constant(np.array(numbers), name=model.name_for(PRIOR_NUMBERS)))
        if "expected_found" not in spec.free_variables:
            pm.Deterministic("expected_found", past.mean().sum())


def container_values(spec: Specification) -> dict[str, np.ndarray]:
    """What each of the model's `pm.Data` containers holds at first, by its name."""
    data = spec.data
    if not isinstance(data, FaultCounts):
        return {"failure_times": spec.inputs["observed"]}
    columns = {column.container: np.asarray(column.of(data)) for column in spec.curve.columns}
    return {"interval_ends": spec.edges[1:], **columns, "faults_found": data.counts}


def _containers(spec: Specification) -> Inputs:
    """The inputs that `pm.set_data` can replace."""
    values = container_values(spec)
    if not isinstance(spec.data, FaultCounts):
        times = pm.Data("failure_times", values["failure_times"])
        edges = from_zero(times if spec.ends_quietly else pt.concatenate([times, times[-1:]]))
        return {"observed": times, "edges": edges}
    held = {name: pm.Data(name, own, dims=observed_dimension(spec)) for name, own in values.items()}
    columns = {INPUT + column.key: held[column.container] for column in spec.curve.columns}
    return {"edges": from_zero(held["interval_ends"]), **columns, "observed": held["faults_found"].astype("int64")}


def _coordinates(spec: Specification) -> dict[str, np.ndarray]:
    return {observed_dimension(spec): observed_coordinates(spec)}


def observed_dimension(spec: Specification) -> str:
    """The name of the observations' dimension."""
    return "interval" if isinstance(spec.data, FaultCounts) else "failure"


def observed_coordinates(spec: Specification) -> np.ndarray:
    """The labels along the observations' dimension."""
    if isinstance(spec.data, FaultCounts):
        return spec.data.time
    return np.arange(1, spec.data.total + 1 + (spec.ends_quietly and not spec.law.cumulative))


def add_variables(variables: Variables, dims: str | None) -> tuple[LikelihoodInputs, Tensor]:
    """Add the curve, its components and the law to the current model."""
    spec = variables.spec
    inputs = variables.inputs
    curve = spec.curve
    timeline = timeline_of(inputs)
    values = variables.declare_all()
    for name, fixed in inputs.items():
        if name.endswith("_fixed") and not name.startswith(INPUT):
            values[name.removesuffix("_fixed")] = pm.Deterministic(name.removesuffix("_fixed"), fixed + 0.0)
    for component in curve.components:
        component.observe(timeline, values, dims)
        _add_derived(component, values)

    growth = spec.law.on_average(Growth.of(curve, timeline, values))
    scale = "expected_m" if spec.total.is_summed_out else "m"
    if "expected_found" in values:
        found = values["expected_found"]
        for component in built_in(curve):
            found = component.share_out(found, growth, values)
        share = pt.maximum(growth.share.sum(), 1e-200)  # a draw from the prior can have a curve that has not started
        values[scale] = pm.Deterministic(scale, found / share)
    elif "margin" in spec.free_variables:
        values["m"] = variables.pool(values, growth)
    m = values.get(scale, pt.constant(1.0, dtype="float64"))
    past = LikelihoodInputs(growth, m, inputs["observed"], spec.total, dims, spec.ends_quietly, variables.slack)
    observed = spec.law.observe(past)

    if spec.total.is_summed_out:
        found = observed.sum() if isinstance(spec.data, FaultCounts) else timeline.edges.size - 2
        values["m"] = pm.Deterministic("m", found + pool.poisson_quantile(m * growth.survival, pm.Normal(QUANTILE)))
    _add_derived(curve, values)
    return past, observed


def add_prior_only(variables: Variables) -> None:
    """Add the components on which the data has no bearing."""
    for part in variables.spec.curve.components:
        if not part.affects_likelihood:
            _add_derived(part, {name: variables.declare(name) for name in part.parameters})


def _add_derived(owner: Component | Curve, values: dict[str, Tensor]) -> None:
    for name, formula in owner.derived.items():
        values[name] = pm.Deterministic(name, call(formula, values=values))
