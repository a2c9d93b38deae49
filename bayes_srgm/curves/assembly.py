"""The way from a model's name and options to its curve, with the components that they ask for."""

import inspect
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from bayes_srgm.components.component import BuiltIn, Component, has
from bayes_srgm.components.registry import all_components, further_options, plain_options
from bayes_srgm.curves.curve import Curve, built_in, with_components
from bayes_srgm.curves.registry import Model, has_built_in_name, named
from bayes_srgm.data.base import When
from bayes_srgm.data.faults import Data
from bayes_srgm.data.idle import tested_by
from bayes_srgm.errors import DataError, require_known


def resolve(model: Model, data: Data, options: Mapping[str, Any]) -> Curve:
    """The curve of a model, in the variant and with the components that the options ask for on this data."""
    curve = named(model)
    curve = curve.plain or curve
    known = all_components() | {name: value for name, value in options.items() if isinstance(value, Component)}
    options = plain_options(options)
    own = list(inspect.signature(curve.variants).parameters) if curve.variants else []
    for name in options:
        require_known(f"option of {curve.name}:", name, [*known, *further_options(), *own, "intervals"])
    components = tuple(filter(None, (component.from_options(options, data, curve) for component in known.values())))
    forms = {name: options[name] for name in own if name in options}
    if forms:
        timed = with_components(curve, components)
        curve = _variant(curve, **{k: _placed(timed, data, x) if k.endswith("_at") else x for k, x in forms.items()})
    _check(curve, components, data)
    return with_components(curve, components)


@lru_cache(maxsize=512)
def _variant(curve: Curve, **forms: Any) -> Curve:
    assert curve.variants is not None
    return curve.variants(**forms)


def on_clock(curve: Curve, data: Data, time: float) -> float:
    """A time of the data, on the curve's own axis."""
    places = (component.on_clock(data, time) for component in built_in(curve))
    return next((place for place in places if place is not None), float(tested_by(data.about.idle, time)))


def _placed(curve: Curve, data: Data, when: When) -> float:
    time = data.time_of(when)
    if not 0 < time < data.end:
        raise DataError(f"The change must lie inside the data, which ends at {data.moment_in_words(data.end)}.")
    return on_clock(curve, data, time)


def _check(curve: Curve, components: Sequence[Component], data: Data) -> None:
    taken = {"m", *curve.parameters}
    for component in components:
        if has(component, "arrivals") and (curve.introduction or not curve.finite):
            raise DataError(f"{curve.name} takes no {component.label}: that needs a total and perfect debugging.")
        shared = taken & {*component.parameters, *component.derived}
        if shared:
            raise DataError(f"{curve.name} and its {component.label} both have a parameter {min(shared)}.")
        taken |= {*component.parameters, *component.derived}
        missing = [column.name for column in component.columns if column.of(data) is None]
        if missing:
            raise DataError(f"{component.name} needs the column {missing[0]!r}; give it to the data as a covariate.")


def is_built_in(curve: Curve, data: Data, options: Mapping[str, Any]) -> bool:
    """Whether its name and these options give this very curve, in any process."""
    own = all(isinstance(component, BuiltIn) for component in curve.components)
    return own and has_built_in_name(curve) and resolve(curve.name, data, options) is curve
