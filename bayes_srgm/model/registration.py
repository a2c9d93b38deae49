"""Making a user's curve, law or component known by its name."""

from bayes_srgm.components.component import Component
from bayes_srgm.components.registry import add_component
from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.registry import add_curve
from bayes_srgm.errors import DataError
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.registry import add_law


def register[Declared: Curve | Law | type[Law] | Component | type[Component]](curve: Declared) -> Declared:
    """Make a curve, a law or a component of your own known by its name, which `load` needs to reopen a fit of it.

    Parameters
    ----------
    curve
        A Curve, a Law or a Component, or a subclass of either of the last two.

    Returns
    -------
    Curve, Law or Component
        What was given, so that this can decorate a class.
    """
    if isinstance(curve, Curve):
        add_curve(curve)
    elif isinstance(curve, Law) or (isinstance(curve, type) and issubclass(curve, Law)):
        add_law(curve)
    elif isinstance(curve, Component) or (isinstance(curve, type) and issubclass(curve, Component)):
        add_component(curve)
    else:
        raise DataError(f"Only a Curve, a Law or a Component can be registered, not {curve!r}.")
    return curve
