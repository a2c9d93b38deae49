"""How a user steers the search for a point estimate: where it starts, how often, and where it may go."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np
from scipy.optimize import least_squares

from bayes_srgm import limits
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.inference.objectives import Criterion
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.descent import Box
from bayes_srgm.priors.parameter import SUPPORTS

type Bounds = Mapping[str, tuple[float | None, float | None]]


class SearchOptions(TypedDict, total=False):
    """The keyword arguments that steer a search. `estimate` describes them."""

    start: Mapping[str, float] | None
    starts: int | None
    bounds: Bounds | None
    hold: Mapping[str, float] | None


@dataclass(frozen=True)
class Steering:
    """The checked values of `SearchOptions`, by the model's own names of its parameters."""

    start: Mapping[str, float] = field(default_factory=dict)
    starts: int | None = None
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    hold: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def checked(cls, spec: Specification, method: str, given: SearchOptions) -> "Steering":
        """The steering of a search of this model, or a DataError."""
        starts = checked_starts(given.get("starts"))
        if not any(given.get(name) is not None for name in ("start", "bounds", "hold")):
            return cls(starts=starts)
        criterion = Criterion(with_m_as_parameter(spec), method)
        start = free_values(criterion, by_own_names(criterion, given.get("start") or {}, "start"), whole=False)
        hold = by_own_names(criterion, given.get("hold") or {}, "hold")
        pairs = by_own_names(criterion, given.get("bounds") or {}, "bounds")
        for name in (*hold, *pairs):
            if name not in criterion.names:
                raise DataError(
                    f"{name} is not searched for, but follows from others, so it cannot be held or bounded. "
                    f"{spec.name} has: {', '.join(criterion.names)}."
                )
        if method == "map" and "m" in {*hold, *pairs} and "m" not in spec.free_variables:
            raise DataError("To hold or to bound m in a MAP estimate, give m a continuous prior of its own.")
        hold = {name: checked_value(criterion.spec, name, value) for name, value in hold.items()}
        bounds = {name: _checked_bounds(criterion.spec, name, pair) for name, pair in pairs.items()}
        for name, (low, high) in bounds.items():
            for option, values in (("start", start), ("held value", hold)):
                if not low <= values.get(name, low) <= high:
                    raise DataError(f"The {option} of {name}, {values[name]:g}, is outside its bounds.")
        return cls(start, starts, bounds, hold)

    @property
    def limits_m(self) -> bool:
        """Whether m is held or bounded, so that the search needs it as a coordinate."""
        return "m" in self.hold or "m" in self.bounds

    def box(self, criterion: Criterion) -> Box:
        """Where the search may go."""
        box = Box.around(criterion.centre())
        ranges = {**self.bounds, **{name: (value, value) for name, value in self.hold.items()}}
        if not ranges:
            return box
        is_limited = np.isin(criterion.names, list(ranges))
        lower, upper = (criterion.point_of({name: ends[side] for name, ends in ranges.items()}) for side in (0, 1))
        # The edge of a parameter's support is infinitely far out, so the reach stands in for it.
        lower = np.where(is_limited & np.isposinf(lower), box.upper, lower)
        upper = np.where(is_limited & np.isneginf(upper), box.lower, upper)
        lower = np.where(is_limited & np.isfinite(lower), lower, np.minimum(box.lower, upper))
        upper = np.where(is_limited & np.isfinite(upper), upper, np.maximum(box.upper, lower))
        return Box(np.clip(box.centre, lower, upper), lower, upper)


def checked_starts(starts: int | None) -> int | None:
    """The number of starts that a user asks for, if any, or a DataError."""
    if starts is not None:
        if not isinstance(starts, int | np.integer) or starts < 1:
            raise DataError(f"starts must be a whole number, 1 or more; got {starts!r}.")
        limits.require_within(starts, limits.STARTS, "starts")
    return starts


def with_m_as_parameter(spec: Specification) -> Specification:
    """The model with m itself as a free variable, in place of the faults expected by now, and with flat priors."""
    return replace(spec, given={}, flat=True, anchored=False)


def by_own_names(criterion: Criterion, given: Mapping[str, Any], argument: str) -> dict[str, Any]:
    """A user's values by parameter, in which the papers' N stands for m unless the model has an N."""
    if not isinstance(given, Mapping):
        raise DataError(f"{argument} takes a dict by parameter, such as {{'m': ...}}; got {given!r}.")
    known = list(criterion.natural(criterion.centre()[None]))
    values = {"m" if name == "N" and name not in known else name: value for name, value in given.items()}
    for name in values:
        require_known(f"parameter of {criterion.spec.name}:", name, known)
    return values


def free_values(criterion: Criterion, given: Mapping[str, Any], *, whole: bool) -> dict[str, float]:
    """The values of the free parameters, of which some may be given by quantities that follow from them."""
    spec = criterion.spec
    values = {name: checked_value(spec, name, value) for name, value in given.items() if name in criterion.names}
    missing = [name for name in criterion.names if name not in values]
    derived = {name: _as_number(name, value) for name, value in given.items() if name in spec.curve.derived}
    if whole and len(derived) < len(missing):
        raise DataError(f"{spec.name} needs a value for {', '.join(missing)}; it has {', '.join(criterion.names)}.")
    if not (missing and derived):
        return values
    point = criterion.point_of(values)
    variable = np.isin(criterion.names, missing)

    def natural(coordinates: np.ndarray) -> dict[str, float]:
        point[variable] = coordinates
        return {name: float(own[0]) for name, own in criterion.natural(point[None]).items()}

    def misfit(coordinates: np.ndarray) -> np.ndarray:
        found = natural(coordinates)
        return np.nan_to_num([np.arcsinh(1e6 * found[name]) - np.arcsinh(1e6 * x) for name, x in derived.items()])

    solution = least_squares(misfit, point[variable], xtol=1e-15, ftol=1e-15, gtol=1e-15)
    if np.abs(solution.fun).max() > 1e-6:
        raise DataError(f"No values of {', '.join(missing)} give {spec.name} that {' and '.join(derived)}.")
    solved = natural(solution.x)
    return values | {name: solved[name] for name in missing}


def checked_value(spec: Specification, name: str, value: Any) -> float:
    """A parameter's value as a number within its support, or a DataError."""
    number = _as_number(name, value)
    low, high = SUPPORTS[spec.parameters[name].support]
    if not (low <= number <= high and math.isfinite(number)):
        raise DataError(f"{name} must be a finite number from {low:g} to {high:g}; got {value}.")
    return number


def _checked_bounds(spec: Specification, name: str, pair: Any) -> tuple[float, float]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise DataError(f"The bounds of {name} must be a pair, such as (0, 1), with None for an open side.")
    variable = spec.free_variables[name]
    low = variable.low if pair[0] is None else max(_as_number(name, pair[0]), variable.low)
    high = variable.high if pair[1] is None else min(_as_number(name, pair[1]), variable.high)
    if not low < high:
        raise DataError(
            f"The bounds {tuple(pair)} leave {name} no room in its range, {variable.low:g} to {variable.high:g}. "
            "To fix a parameter, hold it."
        )
    return low, high


def _as_number(name: str, value: Any) -> float:
    if not isinstance(value, int | float | np.number) or math.isnan(value):
        raise DataError(f"{name} needs a number; got {value!r}.")
    return float(value)
