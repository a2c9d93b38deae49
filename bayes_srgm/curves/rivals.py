"""The models that the field's papers usually compare against. In each equation, E stands for exp(-bt).

The equations and their sources are as the secondary literature gives them, where the scale m is often called N or a.
Each is tested against its differential equation.
"""

import pytensor.tensor as pt

from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.distributions import gumbel_max
from bayes_srgm.curves.nhpp import delayed, riccati
from bayes_srgm.numerics.program import Tensor
from bayes_srgm.priors.parameter import BaseOfPower, Parameter, around, odds_around, rate, shape
from bayes_srgm.priors.prior import Prior

# Faults that grow exponentially stop at exp(200), so that a far forecast does not overflow.
_MOST_GROWTH = 200.0

_EXPOSURE = shape(2, 0.8, "hazard of all the testing that there will ever be")
_NEW_FAULTS = rate(0.2, 1.2, "rate at which faults are introduced")
_INFLECTION = shape(2, 1.5, "inflection factor")
_ENVIRONMENT = {
    "alpha": shape(1.5, 0.8, "shape of the environment's gamma law"),
    "beta": shape(1.5, 0.8, "rate of the environment's gamma law"),
}


def _yamada_exponential(t: Tensor, r: Tensor, b: Tensor) -> Tensor:
    """The hazard of m(t) = m(1 - exp(-r(1 - E))), by Yamada, Ohtera and Narihisa (1986)."""
    return -r * pt.expm1(-b * t)


def _yamada_rayleigh(t: Tensor, r: Tensor, b: Tensor) -> Tensor:
    """The hazard of m(t) = m(1 - exp(-r(1 - exp(-bt²/2)))), by Yamada, Ohtera and Narihisa (1986)."""
    return _yamada_exponential(t**2 / 2, r, b)


def _yamada_imperfect_1(t: Tensor, b: Tensor, alpha: Tensor) -> Tensor:
    """m(t) / m = b(exp(αt) - E) / (α + b), by Yamada, Tokuno and Osaki (1992)."""
    return b * (pt.expm1(pt.minimum(alpha * t, _MOST_GROWTH)) - pt.expm1(-b * t)) / (alpha + b)


def _yamada_imperfect_2(t: Tensor, b: Tensor, alpha: Tensor) -> Tensor:
    """m(t) / m = (1 - E)(1 - α/b) + αt, by Yamada, Tokuno and Osaki (1992)."""
    x = b * t
    series = x**2 * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120)))  # the difference cancels near 0
    return -pt.expm1(-x) + alpha / b * pt.switch(x < 1e-3, series, x + pt.expm1(-x))


def _pnz(t: Tensor, b: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    """m(t) / m = ((1 - E)(1 - α/b) + αt) / (1 + βE), by Pham, Nordmann and Zhang (1999)."""
    return _yamada_imperfect_2(t, b, alpha) / (1 + beta * pt.exp(-b * t))


def _pham_zhang(t: Tensor, b: Tensor, alpha: Tensor, beta: Tensor, w: Tensor) -> Tensor:
    """The hazard of m(t) = ((c + N)(1 - E) - Nb(exp(-αt) - E) / (b - α)) / (1 + βE), by Pham and Zhang (1997).

    The total is m = c + N, of which the share w = N / m is introduced during testing.
    """
    slower = pt.minimum(alpha, b)
    gap = pt.abs(b - alpha) * t + 1e-150  # the formula is 0/0 at α = b
    lag = -t * pt.expm1(-gap) / gap  # (exp(-αt) - E) / (b - α) is this times exp(-slower t)
    introduced_and_found = -pt.expm1(-slower * t) - slower * lag * pt.exp(-slower * t)
    inflection = 1 + beta * pt.exp(-b * t)
    found = (w * introduced_and_found - (1 - w) * pt.expm1(-b * t)) / inflection
    log_left = pt.log((1 + beta) * pt.exp((slower - b) * t) + w * b * lag + 1e-300) - slower * t - pt.log(inflection)
    # Each of the two forms is exact in its own tail.
    return pt.switch(found < 0.5, -pt.log1p(-pt.minimum(found, 0.5)), -log_left)


def _zhang_teng_pham(t: Tensor, b: Tensor, alpha: Tensor, k: Tensor) -> Tensor:
    """The hazard of m(t) = m(1 - ((1 + α)E / (1 + αE))^k), by Zhang, Teng and Pham (2003)."""
    return k * riccati(t, b / (1 + alpha), b)


def _teng_pham(t: Tensor, b: Tensor, c: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    """The hazard of m(t) = m(1 - (β / (β + ln((c + exp(bt)) / (c + 1))))^α), by Teng and Pham (2006)."""
    return alpha * pt.log1p(riccati(t, b / (1 + c), b) / beta)


def _v_tub(t: Tensor, pace: Tensor, b: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    """The hazard of m(t) = m(1 - (β / (β + a^(t^b) - 1))^α), by Pham (2014).

    No prior on a could be free of the unit of time, so the parameter is the pace, with ln a = pace^b.
    """
    return alpha * riccati(pt.exp(pt.minimum(b * pt.log(pace * t), 300.0)), 1 / beta, 1.0)


def _testing_coverage(t: Tensor, a: Tensor, b: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    """The hazard of m(t) = m(1 - (β / (β + (at)^b))^α), by Chang, Pham, Lee and Song (2014)."""
    return alpha * pt.softplus(b * pt.log(a * t) - pt.log(beta))


def _imperfect_detection(t: Tensor, b: Tensor, d: Tensor) -> Tensor:
    """The hazard of Pham's m(t) = m(1 - E(1 + (b + d)t + bdt²)), which is negative at first."""
    return delayed(t, b) - pt.log1p(d * t)


def _gompertz(t: Tensor, b: Tensor, k: Tensor) -> Tensor:
    """The hazard of Gompertz's growth curve, m(t) = m k^E."""
    return gumbel_max(b * t - pt.log(-pt.log(k)))


def _logistic(t: Tensor, b: Tensor, k: Tensor) -> Tensor:
    """The hazard of the logistic growth curve, m(t) = m / (1 + kE)."""
    return pt.softplus(b * t - pt.log(k))


CURVES = (
    Curve(
        "yamada-exponential",
        {"r": _EXPOSURE, "b": rate(1, 1.2, "rate at which the effort dies away")},
        hazard=_yamada_exponential,
        about="Effort that dies away exponentially; it levels off below m",
    ),
    Curve(
        "yamada-rayleigh",
        {
            "r": _EXPOSURE,
            "b": Parameter(lambda scales: around(3 / scales.clock**2), meaning="rate of the Rayleigh effort"),
        },
        hazard=_yamada_rayleigh,
        about="Effort that rises and dies away; it levels off below m",
    ),
    Curve(
        "yamada-imperfect-1",
        {"b": rate(2), "alpha": _NEW_FAULTS},
        mean=_yamada_imperfect_1,
        per_fault=True,
        about="The faults grow exponentially; no total",
    ),
    Curve(
        "yamada-imperfect-2",
        {"b": rate(2), "alpha": _NEW_FAULTS},
        mean=_yamada_imperfect_2,
        per_fault=True,
        about="The faults grow linearly; no total",
    ),
    Curve(
        "pnz",
        {"b": rate(4, 1.0), "alpha": _NEW_FAULTS, "beta": _INFLECTION},
        mean=_pnz,
        per_fault=True,
        about="Pham, Nordmann and Zhang: S-shaped, with faults that grow linearly; no total",
    ),
    Curve(
        "pham-zhang",
        {
            "b": rate(4, 1.0),
            "alpha": rate(2, 1.2, "rate at which faults are introduced"),
            "beta": _INFLECTION,
            "w": Parameter(odds_around(0.3, 1.2), "unit", "share of the faults that is introduced"),
        },
        hazard=_pham_zhang,
        derived={"N": lambda m, w: m * w, "c": lambda m, w: m * (1 - w)},
        about="S-shaped, with a limited number of faults introduced",
    ),
    Curve(
        "zhang-teng-pham",
        {"b": rate(3, 1.0), "alpha": _INFLECTION, "k": shape(1, 0.7, "final detection rate, over b")},
        hazard=_zhang_teng_pham,
        printed_count=6,
        about="S-shaped, with the efficiency of removal absorbed",
    ),
    Curve(
        "teng-pham",
        {"b": rate(3, 1.0), "c": _INFLECTION, **_ENVIRONMENT},
        hazard=_teng_pham,
        printed_count=7,
        about="S-shaped, in a random environment",
    ),
    Curve(
        "v-tub",
        {"pace": rate(1, 1.0, "(ln a)^(1/b)"), "b": shape(1, 0.5), **_ENVIRONMENT},
        hazard=_v_tub,
        derived={"a": lambda pace, b: pt.exp(pace**b)},
        about="A V-tub detection rate, in a random environment",
    ),
    Curve(
        "testing-coverage",
        {"a": rate(1.35, 1.0), "b": shape(1.3, 0.5), **_ENVIRONMENT},
        hazard=_testing_coverage,
        confounded=("a", "beta"),
        about="Weibull coverage, in a random environment; a and beta are confounded",
    ),
    Curve(
        "pham-zhang-ifd",
        {"b": rate(2.5, 1.0), "d": rate(0.01, 1.5, "rate of imperfect detection")},
        hazard=lambda t, b, d: pt.maximum(_imperfect_detection(t, b, d), 0.0),
        offset=lambda t, b, d: -pt.expm1(-pt.minimum(_imperfect_detection(t, b, d), 0.0)),
        about="Delayed S with imperfect detection; its curve starts below 0",
    ),
    Curve(
        "gompertz",
        {
            "b": rate(3, 0.8),
            "k": BaseOfPower(Prior("Beta", alpha=0.3, beta=2), "unit", "share of the faults at time 0"),
        },
        hazard=_gompertz,
        offset=lambda t, k: pt.switch(t > 0, 0.0, k),
        about="Gompertz's growth curve; it starts above 0",
    ),
    Curve(
        "logistic",
        {"b": rate(5, 0.8), "k": shape(20, 1.3, "faults left at time 0, over those found")},
        hazard=_logistic,
        offset=lambda t, k: pt.switch(t > 0, 0.0, 1 / (1 + k)),
        about="The logistic growth curve; it starts above 0",
    ),
)
