"""Whether a user's formulas make a growth curve. One that does not would give wrong totals in silence."""

import inspect
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.own_formula import Formula, call_stably, is_ours
from bayes_srgm.errors import DataError
from bayes_srgm.limits import FARTHEST
from bayes_srgm.numerics.program import Arrays, Program, with_graph_lock
from bayes_srgm.priors.parameter import Scales

_MULTIPLES_OF_SPAN = np.union1d(np.linspace(0.01, 3, 150), np.geomspace(0.01, FARTHEST, 60))
_ROUNDING = 1e-7
_ARGUMENT = "the formula's first argument"


class _Rule(NamedTuple):
    """What one kind of formula must keep to."""

    argument: str
    never_falls: bool = False
    most: float = np.inf


# A chance of detection above 1 is held there, as the papers' linear learning needs.
_RULES = {
    "fraction": _Rule("t", never_falls=True, most=1.0),
    "hazard": _Rule("t", never_falls=True),
    "mean": _Rule("t", never_falls=True),
    "detection": _Rule("i"),
    "introduction": _Rule("i", most=1.0),
    "failure_rate": _Rule("k"),
}


def own_formulas(curve: Curve) -> Iterator[tuple[str, Formula]]:
    """The formulas of a curve that a user wrote, by kind."""
    for kind in _RULES:
        formula = getattr(curve, kind)
        if formula is not None and not is_ours(formula):
            yield kind, formula


def require_valid(curve: Curve, scales: Scales, points: Arrays) -> None:
    """Raise a DataError unless the user's formulas are sound at these points, of which the first is a typical one."""
    spans = {"t": scales.clock, "i": scales.instances, "k": scales.found}
    for kind, formula in own_formulas(curve):
        rule = _RULES[kind]
        grid = spans[rule.argument] * _MULTIPLES_OF_SPAN
        if rule.argument != "t":
            grid = np.unique(np.ceil(grid))
        problem = _problem(formula, rule, grid, points, scales)
        if problem:
            raise DataError(f"The {kind} of the curve {curve.name!r} {problem}")


def _problem(formula: Formula, rule: _Rule, grid: np.ndarray, points: Arrays, scales: Scales) -> str:
    """The rest of a sentence that says what is wrong with a formula; empty if nothing is."""
    some = slice(1, grid.size // 2, 3)
    try:
        values = _evaluate(formula, grid, points, scales)
        on_their_own = _evaluate(formula, grid[some], points, scales)
    except Exception as error:  # a user's code can raise anything
        return (
            f"cannot be evaluated ({type(error).__name__}: {str(error).splitlines()[0] if str(error) else ''}). It "
            f"gets {rule.argument} as a PyTensor vector, so write it with pytensor.tensor, and with pt.switch for a "
            f"condition on {rule.argument}."
        )
    if not np.allclose(values[:, some], on_their_own, rtol=1e-6, equal_nan=True):
        return (
            f"mixes times: its value at one {rule.argument} depends on which others it is given. Write it for each "
            f"{rule.argument} on its own, with no cumsum, index or sum over {rule.argument}."
        )
    # Far beyond the data an overflow does no harm, and a formula that is nowhere a number simply fails to fit.
    undefined = np.isnan(values) & (grid <= grid[-1] / FARTHEST) & ~np.isnan(values).all()
    faults = {
        "is not a number, or overflows,": undefined,
        "is negative": values < -_ROUNDING,
        f"is above {rule.most:g}": values > rule.most + _ROUNDING,
    }
    if rule.never_falls:
        highest = np.fmax.accumulate(values, axis=1)
        faults["falls"] = values < highest * (1 - _ROUNDING) - _ROUNDING
    for words, is_wrong in faults.items():
        if is_wrong.any():
            row, column = np.argwhere(is_wrong)[0]
            point = ", ".join(f"{name} = {own[row]:.3g}" for name, own in points.items())
            return (
                f"{words} at {rule.argument} = {grid[column]:.3g}, with {point}, which the priors allow. Mend the "
                "formula, or narrow a parameter's support or prior."
            )
    return ""


def _evaluate(formula: Formula, grid: np.ndarray, points: Arrays, scales: Scales) -> np.ndarray:
    fixed = {_ARGUMENT: grid, "u": np.full(grid.size, scales.effort / scales.instances)}
    return _program(formula, tuple(points)).bind(fixed)(points)["value"]


@lru_cache(maxsize=256)
@with_graph_lock
def _program(formula: Formula, names: tuple[str, ...]) -> Program:
    values = {name: pt.dscalar(name) for name in names}
    grid = pt.dvector(_ARGUMENT)
    effort = {"u": pt.dvector("u")} if "u" in inspect.signature(formula).parameters else {}
    return Program({"value": call_stably(formula, grid, values | effort) + pt.zeros_like(grid)}, values)
