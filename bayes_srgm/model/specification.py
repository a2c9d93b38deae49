"""Everything that defines one model of one data set, checked and with its defaults filled in."""

from __future__ import annotations

import math
import os
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.learned import LearnedPriors, Origin, learned_priors, priors_for
from bayes_srgm.curves.parameter import SUPPORTS, Parameter, Scales, around, odds_around
from bayes_srgm.curves.prior import Prior
from bayes_srgm.curves.registry import Model, is_built_in, resolve
from bayes_srgm.curves.timeline import instance_length, observed_timeline
from bayes_srgm.data.faults import Data, FailureTimes, FaultCounts, require_counts, require_data
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.laws.known import FOR_A_NAMED_MODEL, Likelihood, law_of
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.totals import Total
from bayes_srgm.model.effort_stage import EffortStage, fit_effort
from bayes_srgm.numerics.program import Arrays

type Priors = Mapping[str, Prior] | LearnedPriors | str | os.PathLike[str] | None

_SKETCH_BINS = 200

# Totals are sampled through these, which the data pins down whatever the curve's shape.
# A prior on the total itself replaces its anchor.
_EXPECTED_FOUND = Parameter(
    lambda s: Prior("Gamma", mu=s.found, sigma=0.7 * s.found),
    meaning="faults expected by now; m is this over the share found",
)
_MARGIN = Parameter(
    lambda s: Prior("HalfStudentT", nu=3, sigma=s.found), meaning="m less the least that the data allows"
)
_EXPECTED_EFFORT = Parameter(lambda s: around(s.effort, 0.5), meaning="effort expected by now")
_EFFORT_NOISE = Parameter(lambda s: around(0.4 * s.effort / s.instances, 1.0), meaning="error of one effort")
_FROM_CODE = Parameter(odds_around(1, 2), "unit", "share of the faults expected by now that new code brought")
_PER_CODE = Parameter(lambda s: around(s.found / s.code), meaning="faults in one unit of new code")
_TOTAL = Parameter(lambda s: around(1.5 * s.found), meaning="initial faults")


@dataclass(frozen=True)
class Unknown:
    """A free variable of the model."""

    prior: Prior
    low: float
    high: float
    meaning: str

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """From the prior, cut to the variable's range."""
        for size in (count, 4 * count, 100 * count):
            values = self.prior.draw(size, int(rng.integers(2**31)))
            if (inside := values[(self.low < values) & (values < self.high)]).size >= count:
                return inside[:count]
        # The range lies far out in the prior's tail, where nearly all that is left of it sits at the near end.
        return (
            rng.choice(inside, count)
            if inside.size
            else np.full(count, np.clip(values[0], self.low + 1e-9, self.high - 1e-9))
        )


@dataclass(frozen=True, eq=False)
class Specification:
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
    floorless: bool = False
    """Whether a pool m is itself the free variable, with no floor from the data, so that new data can be observed."""

    @property
    def name(self) -> str:
        return self.curve.name

    @cached_property
    def total(self) -> Total:
        summable = not self.flat and ("m" not in self.given or self.given["m"].is_discrete)
        return self.law.total(self.curve, summable)

    @cached_property
    def scales(self) -> Scales:
        data = self.data
        instances = data.end / instance_length(data)
        effort = instances if data.effort is None else float(data.effort.sum())
        clock = effort if self.curve.effort_curve else data.end
        return Scales(
            data.end,
            clock,
            instances,
            effort,
            max(data.total, 1),
            0.0 if data.new_code is None else float(data.new_code.sum()),
        )

    @cached_property
    def effort_stage(self) -> EffortStage | None:
        """Point estimates follow Kuo's two stages, so under flat priors the effort curve is fixed first."""
        effort = self.curve.fitted_effort
        return fit_effort(effort, self.data, self.scales) if effort and self.flat else None

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Everything that takes a prior in this model."""
        chosen = self.curve.all_parameters | dict(self.law.parameters)
        if effort := self.curve.fitted_effort:
            if self.flat:
                chosen = {name: p for name, p in chosen.items() if name not in effort.parameters}
            else:
                total = effort.scale if effort.scale in self.given else "expected_effort"
                chosen |= {total: _EXPECTED_EFFORT, "effort_sigma": _EFFORT_NOISE}
        if not self.total.exists:
            return chosen
        if self.curve.new_code:
            direct = "m" in self.given or "theta" in self.given or not self.anchored
            own = (
                {"m": _TOTAL, "theta": _PER_CODE}
                if direct
                else {"expected_found": _EXPECTED_FOUND, "from_new_code": _FROM_CODE}
            )
            return own | chosen
        if "m" in self.given or not self.anchored:
            return {"m": _TOTAL} | chosen
        return ({"margin": _MARGIN} if self.total.is_real_pool else {"expected_found": _EXPECTED_FOUND}) | chosen

    @cached_property
    def priors(self) -> dict[str, Prior]:
        return {name: self.given.get(name) or p.default(self.scales) for name, p in self.parameters.items()}

    @property
    def rounding_slack(self) -> float:
        """A posterior's real m stands for the nearest integer, so it reaches half a fault lower."""
        return 0.0 if self.flat else 0.5

    @cached_property
    def unknowns(self) -> dict[str, Unknown]:
        found = {}
        for name, parameter in self.parameters.items():
            prior, (low, high) = self.priors[name], SUPPORTS[parameter.support]
            if name == "m" and self.total.is_real_pool and not (self.curve.introduction or self.floorless):
                low = self.data.total - self.rounding_slack
            if prior.is_discrete:
                if name != "m" or self.total.is_real_pool:
                    raise DataError(f"{name} needs a continuous prior in this model, not {prior}.")
                if prior.distribution == "Poisson":
                    if self.total.is_mean:
                        raise DataError(f"{self.name} needs a continuous or negative binomial prior on m.")
                    continue
                prior = _mixing_law(prior)
            label = "expected_m" if name == "m" and self.total.is_summed_out else name
            found[label] = Unknown(_within(name, prior, low, high), low, high, parameter.meaning)
        return found

    @cached_property
    def inputs(self) -> Arrays:
        """Every number that the model takes from the data or the priors."""
        data = self.data
        arrays: dict[str, Any] = observed_timeline(data, self.instance or instance_length(data), self.covariate_names)
        arrays["observed"] = (
            data.counts if isinstance(data, FaultCounts) else arrays["edges"][1:][: data.total + self.ends_quietly]
        )
        for name, unknown in self.unknowns.items():
            arrays[f"{name}_low"] = unknown.low
            if self.flat:
                arrays[f"{name}_start"] = self.scales.found / 2 if name == "margin" else unknown.prior.typical()
            else:
                arrays |= {f"{name}_prior_{key}": value for key, value in unknown.prior.parameters.items()}
        if self.total.is_summed_out and "m" in self.given and "expected_m" not in self.unknowns:
            arrays["expected_m_fixed"] = self.given["m"].parameters["mu"]
        if self.effort_stage:
            arrays |= {f"{name}_fixed": value for name, value in self.effort_stage.values.items()}
        return {name: np.asarray(value) for name, value in arrays.items()}

    def sketch(self) -> Specification | None:
        """For long data: nearly the same posterior, from the faults in far fewer intervals."""
        survives_merging = self.law.mergeable and not self.total.is_real_pool
        varies_by_row = (
            self.covariate_names
            or self.curve.new_code
            or self.curve.fitted_effort
            or (self.curve.detection and self.curve.uses_effort and self.data.effort is not None)
        )
        if len(self.data) <= 2 * _SKETCH_BINS or not survives_merging or varies_by_row or self.curve.failure_rate:
            return None
        return replace(
            self, data=self.data.binned(_SKETCH_BINS), given=self.priors, instance=instance_length(self.data)
        )

    @property
    def ends_quietly(self) -> bool:
        """A stretch of no length after the last failure is no observation."""
        return isinstance(self.data, FailureTimes) and bool(self.data.end > self.data.times[-1])

    @property
    def own_priors(self) -> dict[str, Prior]:
        """Those that are not the defaults."""
        return {k: p for k, p in self.priors.items() if p != self.parameters[k].default(self.scales)}

    def __getstate__(self) -> dict[str, Any]:
        """Formulas are lambdas, which pickle cannot store. A built-in curve is found again by its name."""
        state = {own.name: getattr(self, own.name) for own in fields(self)}
        built_in = is_built_in(self.curve, self.data, self.options)
        return state | {"curve": self.name if built_in else cloudpickle.dumps(self.curve)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        curve = state["curve"]
        curve = resolve(curve, state["data"], **state["options"]) if isinstance(curve, str) else pickle.loads(curve)
        vars(self).update(state, curve=curve)

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return self.curve.covariates.names if self.curve.covariates else ()

    @cached_property
    def structure(self) -> tuple[Any, ...]:
        """Equal for models whose graphs differ in `inputs` alone."""
        laws = tuple((name, u.prior.distribution, *u.prior.parameters) for name, u in self.unknowns.items())
        return self.curve, self.law, type(self.data), self.ends_quietly, self.total, self.flat, self.floorless, laws

    @property
    def label(self) -> str:
        effort = self.curve.effort_curve
        details = [self.law.name] * (self.law.name != FOR_A_NAMED_MODEL)
        details += [f"{effort.name} effort"] if effort else []
        details += ["new code"] * (self.curve.new_code and "new_code" in self.options)
        details += ["covariates"] * bool(self.covariate_names)
        return self.name + (f" ({', '.join(details)})" if details else "")


def _mixing_law(prior: Prior) -> Prior:
    """A negative binomial is a Poisson law whose mean has this gamma law."""
    given = prior.parameters
    shape = given.get("alpha") or given["n"]
    if "mu" not in given and given["p"] >= 1:
        raise DataError(f"p of {prior} must be below 1.")
    mean = given.get("mu") or shape * (1 - given["p"]) / given["p"]
    return Prior("Gamma", alpha=shape, beta=shape / mean)


def _within(name: str, prior: Prior, low: float, high: float) -> Prior:
    """Narrow the bounds that a prior states to those of its parameter."""
    low, high = max(low, prior.support[0]), min(high, prior.support[1])
    if not low < high:
        raise DataError(f"The prior {prior} leaves {name} no value that the model and the data allow.")
    if prior.distribution == "HalfStudentT" and (low, high) != prior.support:
        raise DataError(f"PyMC cannot cut {prior} to the range of {name}; use StudentT with mu=0.")
    if not prior.is_bounded_by_arguments:
        return prior
    bounds = {key: bound for key, bound in (("lower", low), ("upper", high)) if math.isfinite(bound)}
    return Prior(prior.distribution, **prior.parameters | bounds)


def checked_data(data: Data) -> Data:
    require_data(data)
    if data.total == 0:
        raise DataError("No faults were found, so there is no growth curve to fit.")
    return data


def specify(
    data: Data, model: Model, likelihood: Likelihood = FOR_A_NAMED_MODEL, priors: Priors = None, **options: Any
) -> Specification:
    law, curve = law_of(likelihood), resolve(model, checked_data(data), **options)
    if taken := set(law.parameters) & {"m", *curve.all_parameters}:
        raise DataError(f"{curve.name} and the {law.name} likelihood both have a parameter {min(taken)!r}.")
    data = law.accept(require_counts(data, curve.name) if curve.stepwise else data, curve)
    learned = learned_priors(priors)
    if not (learned or priors is None or priors == "flat" or isinstance(priors, Mapping)):
        raise DataError(f'priors takes a Prior for each parameter by name, as in {{"m": Prior(...)}}; got {priors!r}.')
    given = dict(priors) if isinstance(priors, Mapping) else {}
    for name, prior in given.items():
        if not isinstance(prior, Prior):
            raise DataError(f'The prior for {name} must be a Prior, such as Prior("Gamma", alpha=2, beta=40).')
    chosen = {name: value for name, value in options.items() if value is not None}
    chosen |= {"change_at": data.time_of(chosen["change_at"])} if "change_at" in chosen else {}
    spec = Specification(data, curve, law, given, priors == "flat", chosen)
    if learned:
        given, origin = priors_for(learned, curve.name, spec.priors, data)
        spec = replace(spec, given=given, origin=origin)
    _check_prior_names(spec)
    _check_idle_intervals(spec)
    return spec


def _check_prior_names(spec: Specification) -> None:
    totals = (
        ["m"] * spec.curve.finite
        + ["theta"] * spec.curve.new_code
        + ([spec.curve.fitted_effort.scale] if spec.curve.fitted_effort else [])
    )
    for name in spec.given:
        require_known(f"parameter of {spec.name}:", name, dict.fromkeys([*totals, *spec.parameters]))


def _check_idle_intervals(spec: Specification) -> None:
    data, curve = spec.data, spec.curve
    stops_when_idle = (
        curve.uses_effort and not curve.fitted_effort and (curve.effort_curve or curve.name != "hgdm-logistic")
    )
    if spec.law.cumulative or not stops_when_idle:
        return
    if isinstance(data, FaultCounts) and data.effort is not None:
        idle = np.flatnonzero((data.effort == 0) & (data.counts > 0))
        if idle.size:
            raise DataError(
                f"Interval {idle[0] + 1} has faults but no effort, which {curve.name} holds impossible. "
                "Correct the effort, or fit data.by_effort()."
            )
