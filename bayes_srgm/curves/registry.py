"""From a model's name and options to its curve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypedDict

import pandas as pd

from bayes_srgm.curves import distributions, hgdm, nhpp
from bayes_srgm.curves.covariates import LINKS, Covariates, effect_name
from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.effort_curves import EFFORT_CURVES
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, require_known

type Model = str | Curve


class CurveOptions(TypedDict, total=False):
    """The keyword arguments that vary a named model. `build` describes them."""

    effort_curve: str | None
    link: str | None
    introduction: str | None
    gamma: float | None
    eta: float | None


class ModelOptions(CurveOptions, total=False):
    covariates: bool | str | Sequence[str] | None


_BUILT_IN = {
    curve.name: curve
    for curve in (
        *hgdm.CURVES,
        hgdm.IMPERFECT["learning"],
        *nhpp.CURVES,
        nhpp.learning_delayed_s(),
        *nhpp.EFFORT_DRIVEN,
        *distributions.CURVES,
    )
}
_registered: dict[str, Curve] = {}
_OWN_OPTIONS = {"hgdm-imperfect": ["introduction"], "learning-delayed-s": ["gamma", "eta"]}


def add_curve(curve: Curve) -> None:
    if curve.name in (*_BUILT_IN, "ensemble"):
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
    known = _BUILT_IN | _registered
    require_known("model", model, known)
    return known[model]


def models() -> pd.DataFrame:
    """Every model that can be named."""
    rows = [
        {
            "name": curve.name,
            "parameters": ", ".join(["m"] * curve.finite + list(curve.parameters)),
            "data": "counts" if curve.stepwise else "counts or times",
            "about": curve.about,
        }
        for curve in (_BUILT_IN | _registered).values()
    ]
    return pd.DataFrame(rows)


def resolve(model: Model, data: Data, **options: Any) -> Curve:
    """The same choices always give the same object, so that its programs are reused."""
    curve = named(model)
    options = {name: value for name, value in options.items() if value is not None}
    for name in options:
        known = ["effort_curve", "covariates", "link", *_OWN_OPTIONS.get(curve.name, [])]
        require_known(f"option of {curve.name}:", name, known)
    effort = _effort_choice(curve, data, options.pop("effort_curve", None))
    covariates = _covariate_choice(curve, data, options.pop("covariates", False), options.pop("link", None))
    return _variant(curve, effort, covariates, **options)


@lru_cache(maxsize=512)
def _variant(curve: Curve, effort: str | None, covariates: Covariates | None, **own: Any) -> Curve:
    if "introduction" in own:
        require_known("introduction rate", own["introduction"], hgdm.IMPERFECT)
        curve = hgdm.IMPERFECT[own["introduction"]]
    elif own:
        curve = nhpp.learning_delayed_s(**own)
    if effort:
        chosen = EFFORT_CURVES[effort]
        if shared := set(curve.parameters) & {*chosen.parameters, *chosen.derived, chosen.scale}:
            raise DataError(f"{curve.name} and the {effort} effort curve both have a parameter {min(shared)}.")
        curve = replace(curve, effort_curve=chosen)
    return replace(curve, covariates=covariates) if covariates else curve


def _effort_choice(curve: Curve, data: Data, asked: str | None) -> str | None:
    if asked is None:
        return "observed" if curve in nhpp.EFFORT_DRIVEN and data.effort is not None else None
    require_known("effort curve", asked, EFFORT_CURVES)
    if curve.detection and EFFORT_CURVES[asked].form:
        raise DataError(f"{curve.name} takes no fitted effort curve; to count its instances in effort, use 'observed'.")
    if data.effort is not None:
        return asked
    if asked != "constant":
        raise DataError(f"The {asked} effort curve needs effort per interval, and this data has none.")
    return None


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
    return curve.name in _BUILT_IN and resolve(curve.name, data, **options) is curve
