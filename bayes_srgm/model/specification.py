"""Everything that defines one model of one data set, checked and with its defaults filled in."""

from __future__ import annotations

import os
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

from bayes_srgm.components.component import BuiltIn, Stage, has
from bayes_srgm.components.registry import UNLESS_ASKED_FOR, all_components, plain_options
from bayes_srgm.components.timeline import INPUT
from bayes_srgm.curves.assembly import is_built_in, on_clock, resolve
from bayes_srgm.curves.curve import Curve, built_in, with_components
from bayes_srgm.curves.registry import Model
from bayes_srgm.curves.validity import own_formulas, require_valid
from bayes_srgm.data.counts import FaultCounts, typical_length
from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.data.faults import Data, interval_length, require_counts, require_data
from bayes_srgm.data.idle import tested_by
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.registry import FOR_A_NAMED_MODEL, Likelihood, law_of
from bayes_srgm.laws.totals import Total
from bayes_srgm.model.bug_priors import BUG_PARAMETERS, bug_parameters
from bayes_srgm.model.free_variable import FreeVariable, within
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.priors.learned import LearnedPriors, Origin, learned_priors, priors_for
from bayes_srgm.priors.parameter import SUPPORTS, BaseOfPower, Parameter, Scales, around
from bayes_srgm.priors.prior import Prior
from bayes_srgm.released_names import keeps_released_names

type Priors = Mapping[str, Prior] | LearnedPriors | str | os.PathLike[str] | None

_SKETCH_BINS = 200
_TRIAL_DRAWS = 1000

# Totals are sampled through these, which the data pins down whatever the curve's shape.
# A prior on the total itself replaces its anchor.
_EXPECTED_FOUND = Parameter(
    lambda scales: Prior("Gamma", mu=scales.found, sigma=0.7 * scales.found),
    meaning="faults expected by now; m is this over the share found",
)
_MARGIN = Parameter(
    lambda scales: Prior("HalfStudentT", nu=3, sigma=scales.found), meaning="m less the least that the data allows"
)
_TOTAL = Parameter(lambda scales: around(1.5 * scales.found), meaning="initial faults")


@keeps_released_names
@dataclass(frozen=True, eq=False)
class Specification:
    """One checked model of one data set: its curve, its law and its priors."""

    data: Data
    curve: Curve
    law: Law
    given: Mapping[str, Prior] = field(default_factory=dict)
    flat: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    anchored: bool = True
    instance: float | None = None
    """The length of a test instance, where it is not the data's typical interval."""
    origin: Origin = field(default_factory=Origin)
    bug_priors: Mapping[str, Prior] = field(default_factory=dict)
    """Those given for the severities' shares and the time to fix, which have models of their own."""
    scaled_as: Specification | None = None
    """The model of a first part of the data, if the parameters are in the scales that its components took there."""

    def __post_init__(self) -> None:
        for component in built_in(self.curve):
            component.require_suited(self.law)

    @property
    def name(self) -> str:
        """The name of its curve."""
        return self.curve.name

    @cached_property
    def total(self) -> Total:
        """The way in which its law treats m."""
        summable = not self.flat and ("m" not in self.given or self.given["m"].is_discrete)
        return self.law.total(self.curve, summable)

    @cached_property
    def times(self) -> np.ndarray:
        """The bounds of the intervals, on the data's axis. Failure times gain a last, failure-free one."""
        data = self.data
        if isinstance(data, FaultCounts):
            return data.edges
        return np.concatenate([[0], data.times, [data.end]])

    @cached_property
    def edges(self) -> np.ndarray:
        """The same in tested time."""
        return tested_by(self.data.about.idle, self.times)

    @cached_property
    def instance_length(self) -> float:
        """The length of one test instance."""
        counted = isinstance(self.data, FaultCounts)
        return self.instance or (typical_length(self.edges) if counted else interval_length(self.data))

    @cached_property
    def scales(self) -> Scales:
        """The scales of the data that default priors follow."""
        data = self.data
        time = float(self.edges[-1])
        instances = time / self.instance_length
        effort = instances if data.effort is None else float(data.effort.sum())
        code = 0.0 if data.new_code is None else float(data.new_code.sum())
        return Scales(time, on_clock(self.curve, data, data.end), instances, effort, max(data.total, 1), code, data)

    @cached_property
    def informed(self) -> Specification:
        """The part of the model on which the data bears."""
        others = [component.name for component in self.curve.components if not component.affects_likelihood]
        if not others:
            return self
        return self.switched(dict.fromkeys(others, False))

    def switched(self, switches: Mapping[str, Any]) -> Specification:
        """The same model, with or without some components on which the data has no bearing."""
        components = [component for component in self.curve.components if component.name not in switches]
        added = [
            all_components()[name].from_options(switches, self.data, self.curve) for name, on in switches.items() if on
        ]
        curve = with_components(self.curve, (*components, *filter(None, added)))
        lost = self.curve.all_parameters.keys() - with_components(self.curve, tuple(components)).all_parameters.keys()
        given = {name: prior for name, prior in self.given.items() if name not in lost}
        return replace(self, curve=curve, given=given, options={**self.options, **switches})

    @cached_property
    def first_stage(self) -> Stage | None:
        """Point estimates follow Kuo's two stages, so under flat priors an effort curve is fixed first."""
        stages = [component.first_stage(self.scales) for component in built_in(self.curve)] if self.flat else []
        return next(filter(None, stages), None)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Everything that takes a prior in this model."""
        totals = {
            "m",
            *(
                name
                for component in built_in(self.curve)
                if has(component, "arrivals")
                for name in component.parameters
            ),
        }
        anchored = self.anchored and totals.isdisjoint(self.given)
        chosen = {name: self.law.curve_parameters.get(name, own) for name, own in self.curve.parameters.items()}
        for component in self.curve.components:
            if isinstance(component, BuiltIn):
                chosen |= component.free(self.given, flat=self.flat, anchored=anchored)
            else:
                chosen |= component.parameters
        chosen |= self.law.parameters
        if not self.total.exists:
            return chosen
        if not anchored:
            return {"m": _TOTAL} | chosen
        return ({"margin": _MARGIN} if self.total.is_real_pool else {"expected_found": _EXPECTED_FOUND}) | chosen

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """The prior of each parameter: the given one, or else the default."""
        return {name: self.given.get(name) or p.default(self.scales) for name, p in self.parameters.items()}

    @property
    def rounding_slack(self) -> float:
        """A posterior's real m stands for the nearest integer, so it reaches half a fault lower."""
        return 0.0 if self.flat else 0.5

    @cached_property
    def free_variables(self) -> dict[str, FreeVariable]:
        """The variables that are sampled, each with its prior and its range."""
        found = {}
        for name, parameter in self.parameters.items():
            prior = self.priors[name]
            low, high = SUPPORTS[parameter.support]
            if name == "m" and self.total.is_real_pool and not self.curve.introduction:
                low = self.data.total - self.rounding_slack
            if prior.is_of_shares:
                raise DataError(f"{name} is one number, so it cannot have the prior {prior}.")
            if prior.is_discrete:
                if name != "m" or self.total.is_real_pool:
                    raise DataError(f"{name} needs a continuous prior in this model, not {prior}.")
                if prior.distribution == "Poisson":
                    if self.total.is_mean:
                        raise DataError(f"{self.name} needs a continuous or negative binomial prior on m.")
                    continue
                prior = _mixing_law(prior)
            label = "expected_m" if name == "m" and self.total.is_summed_out else name
            is_base = isinstance(parameter, BaseOfPower)
            found[label] = FreeVariable(within(name, prior, low, high), low, high, parameter.meaning, is_base)
        return found

    @cached_property
    def inputs(self) -> Arrays:
        """Every number that the model takes from the data or the priors."""
        data = self.data
        if isinstance(data, FaultCounts):
            observed = data.counts
        else:
            observed = self.edges[1:][: data.total + self.ends_quietly]
        arrays: dict[str, Any] = {"edges": self.edges, "instance": self.instance_length, "observed": observed}
        arrays |= {INPUT + column.key: column.of(data) for column in self.curve.columns}
        arrays |= self.component_constants(self.times)
        if self.scaled_as:
            theirs = self.scaled_as.component_constants(self.scaled_as.times)
            arrays |= {name: value for name, value in theirs.items() if not np.ndim(value)}
        arrays |= {INPUT + name: values for name, values in self.law.constants(data).items()}
        for name, variable in self.free_variables.items():
            arrays |= variable.numbers(name)
            if self.flat:
                arrays[f"{name}_start"] = self.scales.found / 2 if name == "margin" else variable.prior.typical()
        if self.total.is_summed_out and "m" in self.given and "expected_m" not in self.free_variables:
            arrays["expected_m_fixed"] = self.given["m"].parameters["mu"]
        if self.first_stage:
            arrays |= {f"{name}_fixed": value for name, value in self.first_stage.values.items()}
        return {name: np.asarray(value) for name, value in arrays.items()}

    def component_constants(self, times: np.ndarray, steady: bool = False) -> Arrays:
        """The constants of its components over intervals with these edges, as inputs of the model."""
        components = self.curve.components
        return {INPUT + name: x for part in components for name, x in part.constants(self.data, times, steady).items()}

    def extended_to(self, data: Data) -> Specification:
        """The same model over a longer record, of which its own data is the first part."""
        return replace(self, data=merged_for(self.curve, data), instance=self.instance_length, scaled_as=self)

    def sketch(self) -> Specification | None:
        """The same model of the faults in far fewer intervals, if the data is long and the model allows that."""
        curve = self.curve
        varies_by_row = (
            curve.components_with("hazard", "arrivals") or curve.fitted_effort or (curve.detection and curve.columns)
        )
        if len(self.data) <= 2 * _SKETCH_BINS or curve.failure_rate or varies_by_row or self.law.uses_detections:
            return None
        data = merged_for(curve, self.data, _SKETCH_BINS)
        return replace(self, data=data, given=self.priors, instance=self.instance_length)

    @property
    def ends_quietly(self) -> bool:
        """A stretch of no length after the last failure is no observation."""
        return isinstance(self.data, FailureTimes) and bool(self.data.end > self.data.times[-1])

    @property
    def own_priors(self) -> dict[str, Prior]:
        """The priors that are not the defaults."""
        return {k: p for k, p in self.priors.items() if p != self.parameters[k].default(self.scales)}

    def __getstate__(self) -> dict[str, Any]:
        """Formulas are lambdas, which pickle cannot store. A built-in curve is found again by its name."""
        state = {own.name: getattr(self, own.name) for own in fields(self)}
        known = is_built_in(self.curve, self.data, self.options)
        return state | {"curve": self.name if known else cloudpickle.dumps(self.curve)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        curve = state["curve"]
        if isinstance(curve, str):
            curve = resolve(curve, state["data"], state["options"])
        else:
            curve = pickle.loads(curve)
        vars(self).update(state, curve=curve)

    @property
    def prior_families(self) -> tuple[tuple[str, ...], ...]:
        """The family of each free variable's prior, with the names of its arguments."""
        return tuple((name, u.prior.distribution, *u.prior.parameters) for name, u in self.free_variables.items())

    @cached_property
    def structure(self) -> tuple[Any, ...]:
        """A value that is equal for models whose graphs differ in `inputs` alone."""
        return self.curve, self.law, type(self.data), self.ends_quietly, self.total, self.flat, self.prior_families

    @property
    def label(self) -> str:
        """The model in a few words."""
        details = [component.label for component in self.curve.components if component.label]
        if self.law.name != FOR_A_NAMED_MODEL:
            details.insert(0, self.law.name)
        return self.name + (f" ({', '.join(details)})" if details else "")


def _mixing_law(prior: Prior) -> Prior:
    """A negative binomial is a Poisson law whose mean has this gamma law."""
    given = prior.parameters
    shape = given.get("alpha") or given["n"]
    if "mu" not in given and given["p"] >= 1:
        raise DataError(f"p of {prior} must be below 1.")
    mean = given.get("mu") or shape * (1 - given["p"]) / given["p"]
    return Prior("Gamma", alpha=shape, beta=shape / mean)


def checked_data(data: Data) -> Data:
    """The data, or a DataError if it is no data or has no faults."""
    require_data(data)
    if data.total == 0:
        raise DataError("No faults were found, so there is no growth curve to fit.")
    return data


def merged_for(curve: Curve, data: Data, most: int | None = None, *, need_effort: bool = False) -> Data:
    """The data in at most so many intervals, in each of which some testing ran."""
    if most is not None and not (isinstance(most, int | np.integer) and most > 0):
        raise DataError(f"intervals must be a whole number above 0; got {most!r}.")
    if not isinstance(data, FaultCounts):
        return data.binned(most) if most else data
    rows = data.closing_rows(most, need_effort=need_effort)
    if rows.size == len(data):
        return data
    return data.merged(rows, [c.name for c in curve.columns if c.adds_up])


def specify(
    data: Data, model: Model, likelihood: Likelihood = FOR_A_NAMED_MODEL, priors: Priors = None, **options: Any
) -> Specification:
    """The model of the data as it was given."""
    options = {name: value for name, value in options.items() if value is not None}
    if priors == "flat":  # the papers' estimates are of the papers' models
        options = {**UNLESS_ASKED_FOR, **options}
    curve = resolve(model, checked_data(data), options)
    _check_effort(data, curve, law_of(likelihood))
    if (curve.stepwise or curve.columns) and "intervals" not in options:
        require_counts(data, curve.name)
    observed = law_of(likelihood).accept(merged_for(curve, data, options.get("intervals")), curve)
    spec = specify_as_merged(observed, model, likelihood, priors, options)
    _check_own_curve(spec)
    return spec


def _check_own_curve(spec: Specification) -> None:
    """Try a user's formulas at the priors' medians, and at draws from the priors."""
    if not any(own_formulas(spec.curve)):
        return
    rng = np.random.default_rng(0)
    points = {}
    for name in spec.curve.parameters:
        draws = spec.free_variables[name].draw(_TRIAL_DRAWS, rng)
        points[name] = np.append(np.median(draws), draws)
    require_valid(spec.curve, spec.scales, points)


def specify_as_merged(
    data: Data, model: Model, likelihood: Likelihood, priors: Priors, options: Mapping[str, Any]
) -> Specification:
    """The model of the data in these very intervals."""
    law = law_of(likelihood)
    learned = learned_priors(priors)
    if not (learned or priors is None or priors == "flat" or isinstance(priors, Mapping)):
        raise DataError(f'priors takes a Prior for each parameter by name, as in {{"m": Prior(...)}}; got {priors!r}.')
    given = dict(learned.overrides if learned else priors if isinstance(priors, Mapping) else {})
    for name, prior in given.items():
        if not isinstance(prior, Prior):
            raise DataError(f'The prior for {name} must be a Prior, such as Prior("Gamma", alpha=2, beta=40).')
    # A prior for a component that the data cannot bring in asks for it.
    asked = {
        k: True
        for k, component in all_components().items()
        if not component.affects_likelihood and any(x in component.parameters for x in given)
    }
    options = asked | {name: value for name, value in options.items() if value is not None}
    curve = resolve(model, data, options)
    taken = set(law.parameters) & {"m", *curve.all_parameters}
    if taken:
        raise DataError(f"{curve.name} and the {law.name} likelihood both have a parameter {min(taken)!r}.")
    settled = {name: data.time_of(x) if name.endswith("_at") else x for name, x in plain_options(options).items()}
    settled |= {component.name: component.setting for component in built_in(curve) if component.setting}
    spec = Specification(data, curve, law, flat=priors == "flat", options=settled)
    if learned:
        given, origin = priors_for(learned, curve.name, spec.priors, data)
        spec = replace(spec, origin=origin)
    of_bugs = given.keys() & set(BUG_PARAMETERS).difference(curve.all_parameters, law.parameters)
    spec = replace(
        spec,
        given={name: prior for name, prior in given.items() if name not in of_bugs},
        bug_priors={name: prior for name, prior in given.items() if name in of_bugs},
    )
    totals = ["m"] if curve.has_m else []
    for name in spec.given:
        known = [*totals, *curve.all_parameters, *spec.parameters, *bug_parameters(data)]
        require_known(f"parameter of {spec.name}:", name, dict.fromkeys(known))
    if spec.flat:
        require_informed(spec)
    return spec


def require_informed(spec: Specification) -> None:
    """Raise a DataError if the model has a part of which a point estimate can say nothing."""
    components = [component for component in spec.curve.components if not component.affects_likelihood]
    if components:
        raise DataError(
            f"The data has no bearing on the {components[0].label}, so it has no place in a point estimate."
        )
    if spec.bug_priors:
        raise DataError(f"A point estimate is of the curve alone, so it takes no prior for {min(spec.bug_priors)}.")


def _check_effort(data: Data, curve: Curve, law: Law) -> None:
    """A logistic learning factor is above 0 with no effort, and so is a fitted effort curve."""
    as_clock = any(component.on_clock(data, data.end) for component in built_in(curve))
    if (
        law.cumulative
        or curve.fitted_effort
        or not curve.uses_effort
        or (curve.name == "hgdm-logistic" and not as_clock)
    ):
        return
    if isinstance(data, FaultCounts) and data.effort is not None:
        tested = np.diff(tested_by(data.about.idle, data.edges)) > 0
        rows = np.flatnonzero((data.effort == 0) & (data.counts > 0) & tested)
        if rows.size:
            raise DataError(
                f"Interval {rows[0] + 1} has faults but no effort, which {curve.name} holds impossible. "
                "Correct the effort, or fit data.by_effort()."
            )
