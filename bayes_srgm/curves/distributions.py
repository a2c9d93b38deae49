"""The curves of pysrat, Rsrat and SFRAT.

Most are a standard distribution, either cut off at time 0 or put on a logarithmic time axis.
In all of those `a` is a rate, and `b` has no unit.
"""

from collections.abc import Callable
from dataclasses import replace

import pytensor.tensor as pt
from pymc.distributions.dist_math import normal_lccdf

from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.nhpp import FIRST_INTENSITY, GOEL_OKUMOTO, INFLECTION_S, hyperbolic, logarithmic
from bayes_srgm.numerics.program import Tensor
from bayes_srgm.priors.parameter import Parameter, odds_around, rate, shape
from bayes_srgm.priors.prior import Prior

type StandardHazard = Callable[[Tensor], Tensor]


def _normal(z: Tensor) -> Tensor:
    """The cumulative hazard of the standard normal law."""
    return -normal_lccdf(0.0, 1.0, z)


def gumbel_max(z: Tensor) -> Tensor:
    """The cumulative hazard of the standard Gumbel law of maxima, F(z) = exp(-exp(-z))."""
    return -pt.log1mexp(-pt.exp(-pt.clip(z, -6.5, 35.0))) + pt.maximum(z - 35.0, 0.0)


def _gumbel_min(z: Tensor) -> Tensor:
    """The cumulative hazard of the standard Gumbel law of minima, F(z) = 1 - exp(-exp(z))."""
    return pt.exp(pt.minimum(z, 300.0))


def _truncated(name: str, hazard: StandardHazard, pace: float, about: str) -> Curve:
    """The curve of a law G cut at time 0: F(t) = (G(at - b) - G(-b)) / (1 - G(-b))."""
    location = Parameter(Prior("Normal", mu=0.3, sigma=1.5), "real", "location, in scales")
    parameters = {"a": rate(pace, 1.0, "1 / scale"), "b": location}
    return Curve(name, parameters, hazard=lambda t, a, b: hazard(a * t - b) - hazard(-b), about=about)


def _log_time(name: str, hazard: StandardHazard, steepness: float, about: str) -> Curve:
    """The curve of a law G in the log of time: F(t) = G(b log(at))."""
    parameters = {"a": rate(1.35, 1.0, "1 / scale"), "b": shape(steepness)}
    return Curve(name, parameters, hazard=lambda t, a, b: hazard(b * pt.log(a * t)), about=about)


def _hyper_erlang(t: Tensor, a: Tensor, b: Tensor, w: Tensor) -> Tensor:
    """The hazard of F(t) = 1 - w exp(-at) - (1 - w) exp(-bt) (1 + bt + (bt)²/2).

    A share w of the faults is found in one exponential step, and the rest in three.
    """
    x = b * t
    return -pt.logaddexp(pt.log(w) - a * t, pt.log1p(-w) - x + pt.log1p(x + x**2 / 2))


WEIBULL = _log_time("weibull", _gumbel_min, 1.2, "Weibull detection times")
HYPER_ERLANG = Curve(
    "hyper-erlang",
    {
        "a": rate(2, 1.0, "rate of the faults found in one step"),
        "b": rate(4, 1.0, "rate of each step of those found in three"),
        "w": Parameter(odds_around(1, 1.0), "unit", "share of the faults found in one step"),
    },
    hazard=_hyper_erlang,
    about="A phase-type curve: a mixture of two Erlang laws, which can have two waves",
)

CURVES = (
    HYPER_ERLANG,
    # F(t) = P(b, at), the regularised lower incomplete gamma function.
    Curve(
        "gamma",
        {"a": rate(2), "b": shape(1.3, 0.6)},
        fraction=lambda t, a, b: pt.gammainc(b, a * t),
        about="Gamma detection times",
    ),
    # F(t) = 1 - (1 + at)^-b.
    Curve(
        "pareto",
        {"a": rate(1, meaning="1 / scale"), "b": shape(1.5, 0.8)},
        hazard=lambda t, a, b: b * hyperbolic(t, a),
        about="Pareto II detection times: a long tail of hard faults",
    ),
    _truncated("truncated-normal", _normal, 1.5, "Normal detection times, cut at 0"),
    _log_time("lognormal", _normal, 0.9, "Log-normal detection times"),
    # Its b is exp(location / scale).
    replace(INFLECTION_S, name="truncated-logistic", about="The same family as inflection-s"),
    _log_time("loglogistic", pt.softplus, 1.5, "Log-logistic detection times"),
    _truncated("truncated-gumbel-max", gumbel_max, 2.5, "Gumbel detection times, cut at 0"),
    _log_time("frechet", gumbel_max, 0.9, "Fréchet detection times"),
    _truncated("truncated-gumbel-min", _gumbel_min, 1.0, "Gompertz detection times"),
    WEIBULL,
    replace(GOEL_OKUMOTO, name="jelinski-moranda", binomial=True, about="Exponential growth from a fixed pool"),
    # The rate after k failures is λ₀ φ^k. Counts take its logarithmic mean curve.
    Curve(
        "geometric",
        {
            "lambda0": FIRST_INTENSITY,
            "phi": Parameter(lambda scales: odds_around(scales.found / 1.2), "unit", "ratio of successive rates"),
        },
        mean=lambda t, lambda0, phi: logarithmic(t, lambda0 / pt.sqrt(phi), -pt.log(phi)),
        failure_rate=lambda k, lambda0, phi: lambda0 * phi**k,
        about="Moranda's model: each fix cuts the failure rate by one ratio; no total",
    ),
)
