"""The curves, by name."""

import pandas as pd

from bayes_srgm.curves import discrete_hazards, distributions, hgdm, nhpp, rivals
from bayes_srgm.curves.curve import Curve
from bayes_srgm.errors import DataError, require_known

type Model = str | Curve


_FROM_THE_PAPERS = (
    *hgdm.CURVES,
    hgdm.IMPERFECT["learning"],
    *nhpp.CURVES,
    nhpp.learning_delayed_s(),
    *nhpp.EFFORT_DRIVEN,
)
PAPERS_MODELS = tuple(curve.name for curve in _FROM_THE_PAPERS)
USUAL_RIVALS = ("goel-okumoto", "delayed-s", "inflection-s", "weibull", *(curve.name for curve in rivals.CURVES))
"""The models of a paper's comparison, unless it names others."""
_GROUPS = {
    "Try first": (nhpp.GOEL_OKUMOTO, nhpp.INFLECTION_S, distributions.WEIBULL),
    "When the project changed": (nhpp.CHANGING_CODE, nhpp.CHANGE_POINT),
    "From the five papers": _FROM_THE_PAPERS,
    "The usual rivals in a paper's comparison": rivals.CURVES,
    "From other tools": (*distributions.CURVES, nhpp.POWER_LAW, *discrete_hazards.CURVES),
}
_BUILT_IN = {curve.name: curve for curves in _GROUPS.values() for curve in curves}
_OTHER_NAMES = {
    "crow-amsaa": "power-law",
    "duane": "power-law",
    "phase-type": "hyper-erlang",
    "dalal-mcintosh": "changing-code",
    "generalized-goel": "weibull",
    "modified-duane": "pareto",
    "kapur-garg": "inflection-s",
    "schneidewind": "goel-okumoto",
}
# A user's curve may take a name that was added later, so that a program which registered it keeps working.
_ADDED_LATER = (
    nhpp.CHANGING_CODE,
    nhpp.CHANGE_POINT,
    nhpp.POWER_LAW,
    distributions.HYPER_ERLANG,
    *discrete_hazards.CURVES,
    *rivals.CURVES,
)
_RESERVED = set(_BUILT_IN) - {curve.name for curve in _ADDED_LATER}
_registered: dict[str, Curve] = {}


def add_curve(curve: Curve) -> None:
    """Register a user's curve under its name."""
    if curve.name in (*_RESERVED, "ensemble"):
        raise DataError(f"{curve.name!r} is a built-in model; give your curve another name.")
    _registered[curve.name] = curve


def is_known(name: str) -> bool:
    """Whether a built-in or a registered curve has this name."""
    return name in _BUILT_IN or name in _registered


def portable(model: Model | None) -> Model | None:
    """Another process knows the built-in names, but not those registered here."""
    return _registered.get(model, model) if isinstance(model, str) else model


def named(model: Model) -> Curve:
    """The curve that a name stands for; or the curve itself, if one is given."""
    if isinstance(model, Curve):
        return model
    known = {other: _BUILT_IN[name] for other, name in _OTHER_NAMES.items()} | _BUILT_IN | _registered
    require_known("model", model, known)
    return known[model]


def _totals(curve: Curve) -> list[str]:
    if curve.new_code:
        return ["m", "theta"]
    return ["m"] if curve.has_m else []


def models() -> pd.DataFrame:
    """Every model that can be named, in groups. With no name, `fit` uses an ensemble, which is the one to try first."""
    groups = {curve.name: group for group, curves in reversed(_GROUPS.items()) for curve in curves}
    rows = [
        {
            "name": curve.name,
            "parameters": ", ".join([*_totals(curve), *curve.parameters]),
            "data": "counts with new code" if curve.new_code else "counts" if curve.stepwise else "counts or times",
            "about": curve.about,
            "group": "Your own" if curve.name in _registered else groups[curve.name],
        }
        for curve in (_BUILT_IN | _registered).values()
    ]
    return pd.DataFrame(rows)


def has_built_in_name(curve: Curve) -> bool:
    """Whether the curve's name stands for a built-in curve here, and so in any process."""
    return curve.name in _BUILT_IN.keys() - _registered.keys()
