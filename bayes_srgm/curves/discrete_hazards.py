"""C-SFRAT's hazards for the i-th interval. As there, the faults are Poisson around m times the share found."""

from dataclasses import replace

import pytensor.tensor as pt

from bayes_srgm.curves import hgdm
from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.own_formula import Formula
from bayes_srgm.priors.parameter import Parameter, around, odds_around
from bayes_srgm.priors.prior import Prior


def _hazard(name: str, parameters: dict[str, Parameter], detection: Formula, formula: str) -> Curve:
    return Curve(name, parameters, detection=detection, poisson=True, about=f"C-SFRAT's hazard {formula}")


def _near_one(power: int, meaning: str) -> Parameter:
    return Parameter(lambda scales: odds_around(scales.instances**power / 1.35), "unit", meaning)


_SURVIVAL = _near_one(1, "chance that the first interval misses a fault")
_EXPONENTIAL_LEARNING = next(curve for curve in hgdm.CURVES if curve.name == "hgdm-exponential")

CURVES = (
    _hazard("salvia-bollinger", {"c": _SURVIVAL}, lambda i, c: 1 - c / i, "1 − c/i"),
    _hazard(
        "generalized-salvia-bollinger",
        {
            "c": _SURVIVAL,
            "alpha": Parameter(lambda scales: around(1 / scales.instances**2), meaning="rise of the hazard"),
        },
        lambda i, c, alpha: 1 - c / (1 + alpha * (i - 1)),
        "1 − c/(1 + α(i − 1))",
    ),
    replace(
        _EXPONENTIAL_LEARNING,
        name="s-distribution",
        poisson=True,
        derived={"pi": lambda a: pt.exp(-a)},
        about="C-SFRAT's hazard p(1 − π^i), which is hgdm-exponential's",
    ),
    _hazard(
        "discrete-weibull-2",
        {"b": _near_one(2, "chance that the first interval misses a fault")},
        lambda i, b: -pt.expm1((2 * i - 1) * pt.log(b)),
        "1 − b^(2i − 1)",
    ),
    _hazard(
        "discrete-weibull-3",
        {
            "c": Parameter(lambda scales: around(1 / scales.instances, 1.8), meaning="hazard of the first interval"),
            "b": Parameter(Prior("Normal", mu=0, sigma=0.6), "real", "power by which the hazard grows"),
        },
        lambda i, c, b: -pt.expm1(-c * i**b),
        "1 − exp(−c·i^b)",
    ),
    _hazard(
        "negative-binomial-2",
        {
            "b": Parameter(
                lambda scales: odds_around(2.5 / scales.instances, 1.0), "unit", "chance of each of two steps"
            )
        },
        lambda i, b: i * b**2 / (1 + b * (i - 1)),
        "i·b²/(1 + b(i − 1))",
    ),
)
