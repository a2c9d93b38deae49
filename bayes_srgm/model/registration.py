"""Making a user's curve or law known by its name."""

from bayes_srgm.curves.curve import Curve
from bayes_srgm.curves.registry import add_curve
from bayes_srgm.errors import DataError
from bayes_srgm.laws.known import add_law
from bayes_srgm.laws.law import Law


def register[Declared: Curve | Law | type[Law]](curve: Declared) -> Declared:
    """Make a curve or a law of your own known by its name, which `load` needs to reopen a fit of it.

    Parameters
    ----------
    curve
        A Curve, a Law, or a subclass of Law.

    Returns
    -------
    Curve or Law
        What was given, so that this can decorate a class.
    """
    if isinstance(curve, Curve):
        add_curve(curve)
    elif isinstance(curve, Law) or (isinstance(curve, type) and issubclass(curve, Law)):
        add_law(curve)
    else:
        raise DataError(f"Only a Curve or a Law can be registered, not {curve!r}.")
    return curve
