"""The search for a point estimate, and the verdict on what it found."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from bayes_srgm.inference.objectives import Criterion
from bayes_srgm.inference.steering import Steering, with_m_as_parameter
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.model.factory import QUANTILE
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.descent import Box
from bayes_srgm.numerics.optimum import LEAST_AGREEING, Optimum, Starts, find_optimum

HELD = "held"
AT_A_BOUND = "at a bound"
NOT_IDENTIFIED = "not identified"
NO_FINITE_VALUE = "no finite optimum"
# The coordinates that stand in for a total, and what each stands for.
_STAND_INS = {"expected_found": "m", "margin": "m", "expected_effort": "N", "from_new_code": "theta", QUANTILE: "m"}
# Short of an isolated optimum, a total this many times the faults found stands for infinity.
_BOUNDLESS = 100


@dataclass(frozen=True)
class Found:
    """The outcome of a search."""

    params: dict[str, float]
    status: str
    message: str
    objective: float
    irregular: dict[str, str]
    """Why each parameter that is not at an interior optimum is not."""
    starts: int
    agreeing: int


def search(spec: Specification, method: str, steering: Steering) -> Found:
    """Minimise a method's criterion."""
    criterion = Criterion(with_m_as_parameter(spec) if steering.limits_m and spec.flat else spec, method)
    box = steering.box(criterion)
    through_total = _scaling_to_total(criterion)
    more = Starts(criterion, box, through_total)
    first = _first_start(criterion, steering, box, through_total)
    if method == "mle-by-least-squares":
        ends = _root_solutions(criterion, box, np.vstack([first, more.draw((steering.starts or 3) - 1)]))
        optimum = find_optimum(criterion, box, ends, len(ends))
    else:
        optimum = find_optimum(criterion, box, first, steering.starts, more)
    natural = criterion.natural(optimum.point[None])
    params = {name: float(natural[name][0]) for name in sorted(natural, key="m".__ne__) if name not in _STAND_INS}
    irregular = _irregular(criterion, optimum, steering, params)
    params |= dict(steering.hold) | _bounds_reached(steering, params, irregular)
    status, message = _verdict(spec, optimum, params, irregular)
    if status != "failed" and box.free.any() and optimum.agreeing < LEAST_AGREEING:
        if optimum.starts == 1:
            reached = "The one start"
        else:
            reached = f"Only {optimum.agreeing} of {optimum.starts} starts"
        message += f" {reached} came to this value, so there may be a better one."
    agreeing = optimum.agreeing if box.free.any() else max(optimum.agreeing, LEAST_AGREEING)
    return Found(params, status, message, criterion.value(optimum.point), irregular, optimum.starts, agreeing)


def _scaling_to_total(criterion: Criterion) -> Callable[[np.ndarray], np.ndarray]:
    """A function that sets the scale of each point so that its curve ends at about the faults found."""
    spec = criterion.spec
    if "expected_found" in criterion.names:
        column = criterion.names.index("expected_found")
    elif "m" in criterion.names and spec.flat and not spec.total.is_real_pool:
        column = criterion.names.index("m")
    else:
        return np.asarray

    def scaled(points: np.ndarray) -> np.ndarray:
        expected = criterion.evaluator.value_at(criterion.padded(points), LikelihoodInputs.mean).sum(axis=1)
        points = points.copy()
        with np.errstate(all="ignore"):
            points[:, column] += np.nan_to_num(np.log(spec.data.total / expected), posinf=0, neginf=0)
        return points

    return scaled


def _first_start(
    criterion: Criterion, steering: Steering, box: Box, through_total: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """One row: the user's start, with typical values for whatever it leaves out."""
    given = {**steering.start, **steering.hold}
    point = box.clip(np.nan_to_num(criterion.point_of(given), nan=-np.inf))[None]
    if "m" not in steering.start:
        return through_total(point)
    for stand_in in ("expected_found", "margin"):
        if stand_in in criterion.names:
            # m is a linear function of either.
            scales = np.array([1.0, 2.0])
            two = point.repeat(2, axis=0)
            two[:, criterion.names.index(stand_in)] = np.log(scales)
            natural = criterion.natural(two)
            m = natural.get("expected_m", natural["m"])
            scale = 1 + (steering.start["m"] - m[0]) / (m[1] - m[0])
            point[:, criterion.names.index(stand_in)] = np.log(max(scale, 1e-3))
    return point


def _root_solutions(criterion: Criterion, box: Box, starts: np.ndarray) -> np.ndarray:
    """Park's device: log-probabilities are negative, so a least-squares routine can take their roots."""
    ends = box.clip(starts)
    for point in ends if box.free.any() else ():

        def roots(coordinates: np.ndarray, point: np.ndarray = point) -> np.ndarray:
            point[box.free] = coordinates
            terms = criterion.evaluator.pointwise_at(point[None])[0]
            return np.sqrt(np.nan_to_num(-terms, nan=1e12).clip(0, 1e12))

        bounds = (box.lower[box.free], box.upper[box.free])
        point[box.free] = least_squares(roots, point[box.free], bounds=bounds, max_nfev=150).x
    return ends


def _irregular(criterion: Criterion, optimum: Optimum, steering: Steering, params: dict[str, float]) -> dict[str, str]:
    spec = criterion.spec
    reasons = dict.fromkeys(steering.hold, HELD)
    for coordinate, is_level, side in zip(criterion.names, optimum.level, optimum.escapes, strict=True):
        name = _STAND_INS.get(coordinate, coordinate)
        if is_level:
            reasons[name] = NOT_IDENTIFIED
        elif side:
            variable = spec.free_variables.get(coordinate) or criterion.spec.free_variables.get(coordinate)
            ends = steering.bounds.get(name) or ((variable.low, variable.high) if variable else (0.0, 0.0))
            reasons[name] = NO_FINITE_VALUE if np.isinf(ends[int(side > 0)]) else AT_A_BOUND
    is_unlimited = "m" not in steering.hold and np.isinf(steering.bounds.get("m", (0, np.inf))[1])
    if is_unlimited and params.get("m", 0) > (1e6 if optimum.is_isolated else _BOUNDLESS) * spec.data.total:
        reasons["m"] = NO_FINITE_VALUE
    return reasons


def _bounds_reached(steering: Steering, params: dict[str, float], irregular: dict[str, str]) -> dict[str, float]:
    """The parameters that lie on a bound that the user set, exactly there. Rounding could leave them just outside."""
    reached = {name: ends for name, ends in steering.bounds.items() if irregular.get(name) == AT_A_BOUND}
    return {name: float(np.clip(params[name], *ends)) for name, ends in reached.items()}


def _verdict(
    spec: Specification, optimum: Optimum, params: dict[str, float], irregular: dict[str, str]
) -> tuple[str, str]:
    def those(reason: str) -> str:
        return ", ".join(name for name, own in irregular.items() if own == reason)

    if not optimum.settled or np.isnan(list(params.values())).any():
        return "failed", "The search did not settle at any finite value of the objective."
    if irregular.get("m") == NO_FINITE_VALUE:
        lacking = "total" if spec.curve.finite else "number of initial faults"
        return "no-finite-optimum", f"The fit keeps improving as m grows, so the data gives no {lacking}."
    if spec.first_stage and not spec.first_stage.identified:
        return "no-finite-optimum", "The effort curve has no finite optimum; these values are on the way to it."
    if those(NOT_IDENTIFIED):
        return "ridge", f"Other values of {those(NOT_IDENTIFIED)} fit as well."
    if those(NO_FINITE_VALUE):
        return "no-finite-optimum", f"The fit keeps improving as {those(NO_FINITE_VALUE)} grows without limit."
    if those(AT_A_BOUND):
        return "bound", f"The optimum has {those(AT_A_BOUND)} at the edge of the allowed range."
    return "converged", "An isolated optimum."
