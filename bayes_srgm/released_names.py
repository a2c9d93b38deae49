"""Every name that was released and has since been renamed. The old names keep working, but are not in the reference.

A subclass that defines a member under its old name, as a user's Law or Component may, is still called.
"""

import inspect
from typing import Any

RENAMED_CLASSES = {"Past": "LikelihoodInputs", "Ahead": "ForecastInputs", "Course": "SimulatedCounts"}
"""The old and the new name of each class that the package exports."""

RENAMED_MEMBERS = {
    "BaseFit": {"components": "member_draws", "outlook": "forecaster", "plan": "scenario"},
    "Component": {
        "chosen": "from_options",
        "informed": "affects_likelihood",
        "later": "extra_future_faults",
        "numbers": "constants",
    },
    "Curve": {
        "at": "cumulative_hazard",
        "chance": "detection_probability",
        "having": "components_with",
        "progress": "hazard_increments",
    },
    "Law": {"carry_on": "simulate_future", "numbers": "constants"},
    "Overview": {"outlook": "forecaster", "outlooks": "forecasters"},
    "Specification": {"unknowns": "free_variables"},
    "Summary": {"outlook": "forecaster"},
}
"""For each class, the old and the new name of its methods and attributes."""


class _AttributeAlias:
    """The old name of an attribute that holds a value, through which it can still be read and set."""

    def __init__(self, new: str) -> None:
        self._new = new

    def __get__(self, instance: Any, owner: type) -> Any:
        return getattr(owner if instance is None else instance, self._new, self)

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self._new] = value


def keeps_released_names[Class: type](cls: Class) -> Class:
    """Give a class, and each of its subclasses, both names of every member that `RENAMED_MEMBERS` lists for it."""
    renamed = RENAMED_MEMBERS[cls.__name__]

    def on_subclass(subclass: Any, **keywords: Any) -> None:
        super(cls, subclass).__init_subclass__(**keywords)  # type: ignore[arg-type]
        _define_both_names(subclass, renamed)

    _define_both_names(cls, renamed)
    cls.__init_subclass__ = classmethod(on_subclass)  # type: ignore[assignment]
    return cls


def _define_both_names(cls: type, renamed: dict[str, str]) -> None:
    """Bind both names to the nearest definition under either of them.

    A method's old name is the same function, and not one that calls the new name. So an override can call
    `super()` under either name, and does not come back to itself.
    """
    for old, new in renamed.items():
        owner = next((base for base in cls.__mro__ if old in vars(base) or new in vars(base)), None)
        if owner is None:  # a dataclass's field with no default
            setattr(cls, old, _AttributeAlias(new))
        elif not (old in vars(owner) and new in vars(owner)):
            member = vars(owner)[new if new in vars(owner) else old]
            is_code = inspect.isfunction(member) or isinstance(member, property | staticmethod | classmethod)
            setattr(cls, new, member)
            setattr(cls, old, member if is_code else _AttributeAlias(new))


def is_old_name(name: str, member: Any) -> bool:
    """Whether a class or a member is being reached by a name that it no longer has."""
    if name in RENAMED_CLASSES or isinstance(member, _AttributeAlias):
        return True
    own_name = getattr(getattr(member, "fget", member), "__name__", name)
    return any(renamed.get(name) == own_name for renamed in RENAMED_MEMBERS.values())
