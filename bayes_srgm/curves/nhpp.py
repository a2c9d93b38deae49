"""The NHPP curves of the five papers, and those for changing code, a change point and the power law."""

from dataclasses import replace

import pytensor.tensor as pt

from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.hgdm import BAD_FIX_CHANCE
from bayes_srgm.errors import DataError
from bayes_srgm.numerics.program import Tensor
from bayes_srgm.priors.parameter import HazardScale, Parameter, SteepRate, around, rate, shape
from bayes_srgm.priors.prior import Prior


def exponential(t: Tensor, a: Tensor) -> Tensor:
    """The hazard of Goel and Okumoto's curve, F(t) = 1 - exp(-at)."""
    return a * t


def hyperbolic(t: Tensor, a: Tensor) -> Tensor:
    """The hazard of F(t) = at / (1 + at)."""
    return pt.log1p(a * t)


def riccati(t: Tensor, r0: Tensor, rf: Tensor) -> Tensor:
    """The hazard of F' = (r0 + (rf - r0) F)(1 - F), whose rate moves in step with the share found (Kuo, Eq. 23)."""
    rf = rf + 1e-100  # the formula is 0/0 at rf = 0, where its limit is `hyperbolic`
    capped = pt.minimum(rf * t, 300.0)
    return pt.log1p(r0 / rf * pt.expm1(capped)) + (rf * t - capped)


def logarithmic(t: Tensor, lambda0: Tensor, theta: Tensor) -> Tensor:
    """Musa and Okumoto's mean, m(t) = log(1 + λ₀θt) / θ."""
    return hyperbolic(t, lambda0 * theta) / theta


def delayed(t: Tensor, a: Tensor) -> Tensor:
    """The hazard of the delayed S-shaped curve, F(t) = 1 - (1 + at) exp(-at)."""
    x = a * t
    series = x**2 * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x / 5)))  # the difference cancels near 0
    return pt.switch(x < 1e-3, series, x - pt.log1p(x))


FIRST_INTENSITY = Parameter(
    lambda scales: around(2 * scales.found / scales.clock, 1.5), meaning="initial failure intensity"
)

GOEL_OKUMOTO = Curve("goel-okumoto", {"a": rate()}, hazard=exponential, about="Exponential growth")
# F(t) = (1 - exp(-at)) / (1 + b exp(-at)), which is Ohba's inflection S-shaped curve.
INFLECTION_S = Curve(
    "inflection-s",
    {"a": rate(3, 1.0), "b": shape(3, 1.5, "inflection factor")},
    hazard=lambda t, a, b: riccati(t, a / (1 + b), a),
    about="S-shaped growth: found faults uncover others",
)

CURVES = (
    GOEL_OKUMOTO,
    Curve("delayed-s", {"a": rate(2.5, 1.0)}, hazard=delayed, about="S-shaped growth: detect, then isolate"),
    INFLECTION_S,
    Curve(
        "musa-okumoto",
        {
            "lambda0": FIRST_INTENSITY,
            "theta": Parameter(lambda scales: around(1.2 / scales.found), meaning="fall in log intensity per failure"),
        },
        mean=logarithmic,
        about="Logarithmic growth, with no total",
    ),
    # m(t) = m (1 - exp(-(1 - β) φt)) / (1 - β), to which Hou, Kuo and Chang (1995) map their HGDM.
    Curve(
        "goel-okumoto-imperfect",
        {"phi": rate(kind=HazardScale), "beta": BAD_FIX_CHANCE},
        hazard=lambda t, phi, beta: exponential(t, (1 - beta) * phi),
        introduction=lambda i, beta: beta,
        about="Exponential growth in which fixes add faults",
    ),
    # F' = (γ + ηF)(1 - F) (Kim, Eq. 9).
    Curve(
        "learning-factor",
        {
            "gamma": rate(0.7, meaning="autonomous detection rate", kind=SteepRate),
            "eta": rate(2, meaning="learning factor", kind=SteepRate),
        },
        hazard=lambda t, gamma, eta: riccati(t, gamma, gamma + eta),
        about="Kim's Eq. 9: detection improves with the share found",
    ),
)

EFFORT_DRIVEN = (
    # F' = r w(t) (1 - F), where w is the rate of effort (Kuo, Huang and Lyu, 2001).
    Curve(
        "effort-constant",
        {"r": rate()},
        hazard=lambda t, r: exponential(t, r),
        about="Testing effort, constant detection rate (Kuo's group A)",
        effort_curve="observed",
    ),
    # F' = (r0 + kF) w(t) (1 - F), with rf = r0 + k.
    Curve(
        "effort-linear",
        {
            "r0": rate(1, meaning="initial detection rate", kind=SteepRate),
            "rf": rate(2, meaning="final detection rate", kind=SteepRate),
        },
        hazard=riccati,
        derived={"k": lambda r0, rf: rf - r0},
        about="Testing effort, rate linear in the share found (groups B and C)",
        effort_curve="observed",
    ),
    # F' = r0 w(t) (1 - F)².
    Curve(
        "effort-decreasing",
        {"r0": rate(meaning="initial detection rate")},
        hazard=lambda t, r0: hyperbolic(t, r0),
        about="Testing effort, falling detection rate (group D)",
        effort_curve="observed",
    ),
)

_LEARNING_DELAYED_S = Curve(
    "learning-delayed-s",
    {"beta": rate()},
    hazard=lambda t, beta: hyperbolic(t, beta),
    about="Kim's delayed S with learning, in its sound form",
)


def learning_delayed_s(gamma: float = 0.03, eta: float = 0.07) -> Curve:
    """Kim's delayed S-shaped curve with learning, for given factors γ and η.

    m(t) - m(0) = (θ/η)·β²t/(1 + βt), so m = θβ/η. γ only shifts m(0), and cancels.
    """
    if not (gamma > 0 and eta > 0):
        raise DataError(f"gamma and eta must be above 0; got {gamma} and {eta}.")
    return replace(_LEARNING_DELAYED_S, derived={"theta": lambda m, beta: m * eta / beta}, variants=learning_delayed_s)


# F(t) = 1 - exp(-μt), of a pool to which new code adds (Dalal and McIntosh, 1994).
CHANGING_CODE = Curve(
    "changing-code",
    {"mu": rate()},
    hazard=lambda t, mu: exponential(t, mu),
    effort_curve="observed",
    new_code=True,
    about="Dalal and McIntosh's model: each unit of new code adds theta faults",
)

# m(t) = (at)^b = λ t^b.
POWER_LAW = Curve(
    "power-law",
    # The scale is far from the data's own when the shape is far from 1, hence the wide prior.
    {
        "a": Parameter(lambda scales: around(scales.found / scales.clock, 5.0), meaning="1 / time of the first fault"),
        "b": shape(0.8),
    },
    mean=lambda t, a, b: pt.exp(b * pt.log(a * t)),
    derived={"lambda": lambda a, b: a**b},
    about="Crow-AMSAA and Duane's power law, with no total",
)


def _two_rates(t: Tensor, a: Tensor, a_after: Tensor, change: Tensor) -> Tensor:
    """The hazard of F(t) = 1 - exp(-a min(t, change) - a_after max(t - change, 0))."""
    return exponential(pt.minimum(t, change), a) + exponential(pt.maximum(t - change, 0.0), a_after)


_TWO_RATES = {"a": rate(meaning="detection rate before the change"), "a_after": rate(meaning="detection rate after it")}
CHANGE_POINT = Curve(
    "change-point",
    _TWO_RATES
    | {"change": Parameter(lambda scales: Prior("Uniform", lower=0, upper=scales.clock), meaning="time of the change")},
    hazard=_two_rates,
    about="Exponential growth whose detection rate shifts once, at a known or an unknown time",
    variants=lambda change_at: _known_change(change_at),
)


def _known_change(time: float) -> Curve:
    return replace(CHANGE_POINT, parameters=_TWO_RATES, hazard=lambda t, a, a_after: _two_rates(t, a, a_after, time))
