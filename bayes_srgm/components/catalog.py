"""The registry of components, and the way from a model's name and options to its curve with them."""

import inspect
import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, TypedDict

from bayes_srgm.components.covariates import Covariates
from bayes_srgm.components.day_of_week import DayOfWeek
from bayes_srgm.components.effort import Effort
from bayes_srgm.components.field import Field
from bayes_srgm.components.field_priors import FieldPriors
from bayes_srgm.components.hard_faults import HardFaults
from bayes_srgm.components.new_code import NewCode
from bayes_srgm.components.second_wave import SecondWave
from bayes_srgm.curves.component import BuiltIn, Component, has
from bayes_srgm.curves.curve import Curve, built_in, with_components
from bayes_srgm.curves.registry import Model, has_built_in_name, named
from bayes_srgm.data.faults import Data, When
from bayes_srgm.data.idle import tested_by
from bayes_srgm.errors import DataError, require_known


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
    intervals: int | None
    second_wave: bool | None
    hard_faults: bool | None
    field: FieldPriors | str | os.PathLike[str] | bool | None
    day_of_week: bool | Sequence[str] | None


_BUILT_IN = {
    part.name: part for part in (DayOfWeek(), Effort(), Covariates(), NewCode(), SecondWave(), Field(), HardFaults())
}
_registered: dict[str, Component] = {}

UNLESS_ASKED_FOR: dict[str, Any] = {DayOfWeek.name: False}
"""The options that keep out whatever the data alone would bring in."""


def all_components() -> dict[str, Component]:
    return {**_BUILT_IN, **_registered}


def add_component(given: Component | type[Component]) -> None:
    component = given() if isinstance(given, type) else given
    if not isinstance(name := getattr(component, "name", None), str) or not name.isidentifier():
        raise DataError(f"{type(component).__name__} needs a name that can serve as a keyword argument.")
    if name in ModelOptions.__annotations__:
        raise DataError(f"{name!r} is a built-in option; give your component another name.")
    if not component.informed and any(has(component, formula) for formula in ("retime", "hazard", "arrivals")):
        raise DataError(f"{name} acts on the past too, so the data informs it; leave `informed` as True.")
    _registered[name] = component


def portable_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """With components in place of True, since another process knows none of those registered here."""
    return {name: _registered.get(name, True) if value is True else value for name, value in options.items()}


def resolve(model: Model, data: Data, options: Mapping[str, Any]) -> Curve:
    curve = named(model)
    curve = curve.plain or curve
    known = all_components() | {name: value for name, value in options.items() if isinstance(value, Component)}
    options = plain_options(options)
    own = list(inspect.signature(curve.variants).parameters) if curve.variants else []
    for name in options:
        further = [option for part in _BUILT_IN.values() for option in part.further_options]
        require_known(f"option of {curve.name}:", name, [*known, *further, *own, "intervals"])
    components = tuple(filter(None, (part.chosen(options, data, curve) for part in known.values())))
    if forms := {name: options[name] for name in own if name in options}:
        timed = with_components(curve, components)
        curve = _variant(curve, **{k: _placed(timed, data, x) if k.endswith("_at") else x for k, x in forms.items()})
    _check(curve, components, data)
    return with_components(curve, components)


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that were given, as plain data."""
    return {name: True if isinstance(x, Component) else x for name, x in options.items() if x is not None}


def in_ensemble(options: Mapping[str, Any], data: Data, *, default_priors: bool) -> dict[str, Any]:
    return {**options, **{name: part.in_ensemble(options, data, default_priors) for name, part in _BUILT_IN.items()}}


@lru_cache(maxsize=512)
def _variant(curve: Curve, **forms: Any) -> Curve:
    assert curve.variants is not None
    return curve.variants(**forms)


def on_clock(curve: Curve, data: Data, time: float) -> float:
    """A time of the data, on the curve's own axis."""
    places = (part.on_clock(data, time) for part in built_in(curve))
    return next((place for place in places if place is not None), float(tested_by(data.about.idle, time)))


def _placed(curve: Curve, data: Data, when: When) -> float:
    if not 0 < (time := data.time_of(when)) < data.end:
        raise DataError(f"The change must lie inside the data, which ends at {data.moment_in_words(data.end)}.")
    return on_clock(curve, data, time)


def _check(curve: Curve, components: Sequence[Component], data: Data) -> None:
    taken = {"m", *curve.parameters}
    for part in components:
        if has(part, "arrivals") and (curve.introduction or not curve.finite):
            raise DataError(f"{curve.name} takes no {part.label}: that needs a total and perfect debugging.")
        if shared := taken & {*part.parameters, *part.derived}:
            raise DataError(f"{curve.name} and its {part.label} both have a parameter {min(shared)}.")
        taken |= {*part.parameters, *part.derived}
        if missing := [column.name for column in part.columns if column.of(data) is None]:
            raise DataError(f"{part.name} needs the column {missing[0]!r}; give it to the data as a covariate.")


def is_built_in(curve: Curve, data: Data, options: Mapping[str, Any]) -> bool:
    """Whether its name and these options give this very curve, in any process."""
    own = all(isinstance(part, BuiltIn) for part in curve.components)
    return own and has_built_in_name(curve) and resolve(curve.name, data, options) is curve
