"""The hypergeometric model's learning factors (Hou 1994, Table 1) and imperfect debugging (Hou 1995)."""

import pytensor.tensor as pt

from bayes_srgm.curves.curve import Curve
from bayes_srgm.errors import require_known
from bayes_srgm.priors.parameter import HazardScale, Parameter, SteepRate, around, odds_around, shape
from bayes_srgm.priors.prior import Prior


def _chance(per_span: float, meaning: str, kind: type[Parameter] = Parameter) -> Parameter:
    return kind(lambda scales: odds_around(per_span / scales.instances), "unit", meaning)


def _learning_rate(per_span: float, spread: float = 1.3) -> Parameter:
    return Parameter(lambda scales: around(per_span / scales.effort, spread), meaning="learning rate")


FOR_TESTERS = "hgdm-constant"
"""Testers who work independently come in no order, so they learn nothing from each other."""
_P = _chance(1.35, "chance that an instance finds a fault")
_P_WITH_BAD_FIXES = HazardScale(_P.prior, _P.support, _P.meaning)
BAD_FIX_CHANCE = Parameter(odds_around(0.1, 1.0), "unit", "chance that a fix adds a fault")

CURVES = (
    Curve("hgdm-constant", {"p": _P}, detection=lambda i, p: p, about="HGDM with no learning"),
    # p_i = u_i (ai + b), where u_i is the effort of instance i.
    Curve(
        "hgdm-linear",
        {
            "a": SteepRate(lambda scales: around(1 / (scales.effort * scales.instances)), meaning="learning rate"),
            "b": SteepRate(lambda scales: around(0.7 / scales.effort), meaning="skill at the start"),
        },
        detection=lambda i, u, a, b: u * (a * i + b),
        about="HGDM with linear learning",
    ),
    # p_i = p_lt (1 - exp(-u_i ai)).
    Curve(
        "hgdm-exponential",
        {"a": _learning_rate(6), "p_lt": _chance(2, "limit of the learning factor")},
        detection=lambda i, u, a, p_lt: -p_lt * pt.expm1(-u * a * i),
        about="HGDM with exponential learning",
    ),
    # p_i = p_lt / (1 + b exp(-u_i ai)).
    Curve(
        "hgdm-logistic",
        {
            "a": _learning_rate(4, 1.0),
            "b": shape(3, 1.3, "lag of learning"),
            "p_lt": _chance(3, "limit of the learning factor", HazardScale),
        },
        detection=lambda i, u, a, b, p_lt: p_lt / (1 + b * pt.exp(-u * a * i)),
        about="HGDM with S-shaped learning",
    ),
)


def _imperfect(introduction: str) -> Curve:
    require_known("introduction rate", introduction, IMPERFECT)
    return IMPERFECT[introduction]


IMPERFECT: dict[str, Curve] = {
    # p_i = p, and a fix adds a fault with the chance θ_i = 1 / (1 + exp(ai + b)).
    "learning": Curve(
        "hgdm-imperfect",
        {
            "p": _P_WITH_BAD_FIXES,
            "a": Parameter(lambda scales: around(4 / scales.instances), meaning="rate at which fixes improve"),
            "b": Parameter(Prior("Normal", mu=0.5, sigma=2), "real", "log odds of a good fix at the start"),
        },
        detection=lambda i, p: p,
        introduction=lambda i, a, b: pt.sigmoid(-(a * i + b)),
        about="HGDM in which fixes add faults",
        variants=_imperfect,
    ),
    "constant": Curve(
        "hgdm-imperfect",
        {"p": _P_WITH_BAD_FIXES, "theta": BAD_FIX_CHANCE},
        detection=lambda i, p: p,
        introduction=lambda i, theta: theta,
        variants=_imperfect,
    ),
}
