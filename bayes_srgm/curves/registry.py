"""From a model's name and options to its curve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from bayes_srgm.curves import discrete_hazards, distributions, hgdm, nhpp
from bayes_srgm.curves.covariates import LINKS, Covariates, effect_name
from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.effort_curves import EFFORT_CURVES
from bayes_srgm.data.faults import Data, When
from bayes_srgm.errors import DataError, require_known

type Model = str | Curve


class CurveOptions(TypedDict, total=False):
    """The keyword arguments that vary a named model. `build` describes them."""

    effort_curve: str | None
    link: str | None
    introduction: str | None
    gamma: float | None
    eta: float | None
    change_at: When | None


class ModelOptions(CurveOptions, total=False):
    covariates: bool | str | Sequence[str] | None
    new_code: bool | None


_GROUPS = {
    "Try first": (nhpp.GOEL_OKUMOTO, nhpp.INFLECTION_S, distributions.WEIBULL),
    "When the project changed": (nhpp.CHANGING_CODE, nhpp.CHANGE_POINT),
    "From the five papers": (
        *hgdm.CURVES,
        hgdm.IMPERFECT["learning"],
        *nhpp.CURVES,
        nhpp.learning_delayed_s(),
        *nhpp.EFFORT_DRIVEN,
    ),
    "From other tools": (*distributions.CURVES, nhpp.POWER_LAW, *discrete_hazards.CURVES),
}
_BUILT_IN = {curve.name: curve for curves in _GROUPS.values() for curve in curves}
_OTHER_NAMES = {
    "crow-amsaa": "power-law",
    "duane": "power-law",
    "phase-type": "hyper-erlang",
    "dalal-mcintosh": "changing-code",
}
# A user's curve may take a name that was added later, so that a program which registered it keeps working.
_ADDED_LATER = (
    nhpp.CHANGING_CODE,
    nhpp.CHANGE_POINT,
    nhpp.POWER_LAW,
    distributions.HYPER_ERLANG,
    *discrete_hazards.CURVES,
)
_RESERVED = set(_BUILT_IN) - {curve.name for curve in _ADDED_LATER}
_registered: dict[str, Curve] = {}
_OWN_OPTIONS = {
    "hgdm-imperfect": ["introduction"],
    "learning-delayed-s": ["gamma", "eta"],
    "change-point": ["change_at"],
}


def add_curve(curve: Curve) -> None:
    if curve.name in (*_RESERVED, "ensemble"):
        raise DataError(f"{curve.name!r} is a built-in model; give your curve another name.")
    _registered[curve.name] = curve


def is_known(name: str) -> bool:
    return name in _BUILT_IN or name in _registered


def portable(model: Model | None) -> Model | None:
    """Another process knows the built-in names, but not those registered here."""
    return _registered.get(model, model) if isinstance(model, str) else model


def named(model: Model) -> Curve:
    if isinstance(model, Curve):
        return model
    known = {other: _BUILT_IN[name] for other, name in _OTHER_NAMES.items()} | _BUILT_IN | _registered
    require_known("model", model, known)
    return known[model]


def models() -> pd.DataFrame:
    """Every model that can be named, in groups. With no name, `fit` uses an ensemble, which is the one to try first."""
    groups = {curve.name: group for group, curves in reversed(_GROUPS.items()) for curve in curves}
    rows = [
        {
            "name": curve.name,
            "parameters": ", ".join(["m"] * curve.finite + ["theta"] * curve.new_code + list(curve.parameters)),
            "data": "counts with new code" if curve.new_code else "counts" if curve.stepwise else "counts or times",
            "about": curve.about,
            "group": "Your own" if curve.name in _registered else groups[curve.name],
        }
        for curve in (_BUILT_IN | _registered).values()
    ]
    return pd.DataFrame(rows)


def resolve(model: Model, data: Data, **options: Any) -> Curve:
    """The same choices always give the same object, so that its programs are reused."""
    curve = named(model)
    options = {name: value for name, value in options.items() if value is not None}
    for name in options:
        known = ["effort_curve", "covariates", "link", "new_code", *_OWN_OPTIONS.get(curve.name, [])]
        require_known(f"option of {curve.name}:", name, known)
    effort = _effort_choice(curve, data, options.pop("effort_curve", None))
    covariates = _covariate_choice(curve, data, options.pop("covariates", False), options.pop("link", None))
    if "change_at" in options:
        options["change_at"] = _change_time(data, options["change_at"], effort)
    return _variant(curve, effort, covariates, _new_code_choice(curve, data, options.pop("new_code", None)), **options)


@lru_cache(maxsize=512)
def _variant(curve: Curve, effort: str | None, covariates: Covariates | None, new_code: bool, **own: Any) -> Curve:
    if "introduction" in own:
        require_known("introduction rate", own["introduction"], hgdm.IMPERFECT)
        curve = hgdm.IMPERFECT[own["introduction"]]
    elif "change_at" in own:
        curve = nhpp.known_change(own["change_at"])
    elif own:
        curve = nhpp.learning_delayed_s(**own)
    if effort:
        chosen = EFFORT_CURVES[effort]
        if shared := set(curve.parameters) & {*chosen.parameters, *chosen.derived, chosen.scale}:
            raise DataError(f"{curve.name} and the {effort} effort curve both have a parameter {min(shared)}.")
        curve = replace(curve, effort_curve=chosen)
    curve = curve if new_code == curve.new_code else replace(curve, new_code=new_code)
    return replace(curve, covariates=covariates) if covariates else curve


def _effort_choice(curve: Curve, data: Data, asked: str | None) -> str | None:
    if asked is None:
        return "observed" if curve in (*nhpp.EFFORT_DRIVEN, nhpp.CHANGING_CODE) and data.effort is not None else None
    require_known("effort curve", asked, EFFORT_CURVES)
    if curve.detection and EFFORT_CURVES[asked].form:
        raise DataError(f"{curve.name} takes no fitted effort curve; to count its instances in effort, use 'observed'.")
    if data.effort is not None:
        return asked
    if asked != "constant":
        raise DataError(f"The {asked} effort curve needs effort per interval, and this data has none.")
    return None


def _change_time(data: Data, when: When, effort: str | None) -> float:
    """On the curve's own axis."""
    if not 0 < (time := data.time_of(when)) < data.end:
        raise DataError(f"The change must lie inside the data, which ends at {data.moment_in_words(data.end)}.")
    if effort not in (None, "observed"):
        raise DataError("A known change cannot be placed on a fitted effort curve; use the observed effort.")
    if effort and data.effort is not None:
        return float(np.interp(time, np.append(0, data.event_times), np.append(0, data.effort.cumsum())))
    return time


def _new_code_choice(curve: Curve, data: Data, asked: bool | None) -> bool:
    if not isinstance(asked, bool | None):
        raise DataError(
            "new_code is True or False here; the amounts go in the data, as FaultCounts(..., new_code=...)."
        )
    if not (curve.new_code if asked is None else asked):
        return False
    if data.new_code is None:
        raise DataError(f"{curve.name} needs the new code of each interval; name its column with --new-code.")
    if curve.introduction or not curve.finite or "theta" in curve.parameters:
        raise DataError(f"{curve.name} takes no new code: that needs a total and perfect debugging.")
    return True


def _covariate_choice(
    curve: Curve, data: Data, asked: bool | str | Sequence[str], link: str | None
) -> Covariates | None:
    if not asked:
        if link:
            raise DataError("A link applies to covariates; name some with covariates=.")
        return None
    if not data.covariates:
        raise DataError("This data has no covariates; name their columns when reading it.")
    if curve.introduction or not curve.finite:
        raise DataError(f"{curve.name} takes no covariates: they need a total and perfect debugging.")
    names = tuple(data.covariates if asked is True else [asked] if isinstance(asked, str) else asked)
    for name in names:
        require_known("covariate", name, data.covariates)
        if (data.covariates[name] == data.covariates[name][0]).all():
            raise DataError(f"The covariate {name!r} never changes, so it has no effect to measure.")
    if len({effect_name(name) for name in names}) < len(names):
        raise DataError(f"The covariates' names must differ in their letters or digits: {', '.join(names)}.")
    require_known("link", link or "cloglog", LINKS)
    return Covariates(names, link or "cloglog")


def is_built_in(curve: Curve, data: Data, options: Mapping[str, Any]) -> bool:
    """Whether its name and these options give this very curve, in any process."""
    return curve.name in _BUILT_IN.keys() - _registered.keys() and resolve(curve.name, data, **options) is curve
