"""The registry of components, and the keyword arguments that ask for them."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from bayes_srgm.components.component import Component, has
from bayes_srgm.components.covariates import Covariates
from bayes_srgm.components.day_of_week import DayOfWeek
from bayes_srgm.components.effort import Effort
from bayes_srgm.components.field import Field
from bayes_srgm.components.field_priors import FieldPriors
from bayes_srgm.components.hard_faults import HardFaults
from bayes_srgm.components.new_code import NewCode
from bayes_srgm.components.second_wave import SecondWave
from bayes_srgm.data.base import When
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError


class CurveOptions(TypedDict, total=False):
    """The keyword arguments that vary a named model. `build` describes them."""

    effort_curve: str | None
    link: str | None
    introduction: str | None
    gamma: float | None
    eta: float | None
    change_at: When | None


class ModelOptions(CurveOptions, total=False):
    """The keyword arguments that vary any model, its components among them. `build` describes them."""

    covariates: bool | str | Sequence[str] | None
    new_code: bool | None
    intervals: int | None
    second_wave: bool | None
    hard_faults: bool | None
    field: FieldPriors | str | os.PathLike[str] | bool | None
    day_of_week: bool | Sequence[str] | None


_BUILT_IN = {
    component.name: component
    for component in (DayOfWeek(), Effort(), Covariates(), NewCode(), SecondWave(), Field(), HardFaults())
}
_registered: dict[str, Component] = {}

UNLESS_ASKED_FOR: dict[str, Any] = {DayOfWeek.name: False}
"""The options that keep out whatever the data alone would bring in."""


def all_components() -> dict[str, Component]:
    """Every component by name, the built-in ones and those that were registered."""
    return {**_BUILT_IN, **_registered}


def add_component(given: Component | type[Component]) -> None:
    """Register a user's component, or raise a DataError if it cannot be one."""
    component = given() if isinstance(given, type) else given
    name = getattr(component, "name", None)
    if not isinstance(name, str) or not name.isidentifier():
        raise DataError(f"{type(component).__name__} needs a name that can serve as a keyword argument.")
    if name in ModelOptions.__annotations__:
        raise DataError(f"{name!r} is a built-in option; give your component another name.")
    if not component.affects_likelihood and any(
        has(component, formula) for formula in ("retime", "hazard", "arrivals")
    ):
        raise DataError(f"{name} acts on the past too, so the data informs it; leave `affects_likelihood` as True.")
    _registered[name] = component


def portable_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options with components in place of True, since another process knows none of those registered here."""
    return {name: _registered.get(name, True) if value is True else value for name, value in options.items()}


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, as plain data."""
    return {name: True if isinstance(x, Component) else x for name, x in options.items() if x is not None}


def in_ensemble(options: Mapping[str, Any], data: Data, *, default_priors: bool) -> dict[str, Any]:
    """The options that each member of the ensemble gets, with every built-in component's default filled in."""
    return {
        **options,
        **{name: component.in_ensemble(options, data, default_priors) for name, component in _BUILT_IN.items()},
    }


def further_options() -> list[str]:
    """The options that built-in components take beside their own names, such as `link`."""
    return [option for component in _BUILT_IN.values() for option in component.further_options]
