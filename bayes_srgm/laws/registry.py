"""The registry of laws, and which of them serve as defaults."""

import inspect

from bayes_srgm.errors import DataError, require_known
from bayes_srgm.laws.drift import Drift
from bayes_srgm.laws.law import Law
from bayes_srgm.laws.least_squares import LeastSquares
from bayes_srgm.laws.multinomial import Multinomial
from bayes_srgm.laws.overdispersed import Overdispersed
from bayes_srgm.laws.rediscovery import Rediscovery
from bayes_srgm.laws.standard import Standard
from bayes_srgm.released_names import RENAMED_MEMBERS

type Likelihood = str | Law | type[Law]

FOR_A_NAMED_MODEL = Standard.name
FOR_THE_ENSEMBLE = Drift.name
FOR_DETECTIONS = Rediscovery.name
FOR_POOLING = Overdispersed.name
FOR_THE_LSE = LeastSquares.name

_BUILT_IN = {
    law.name: law for law in (Standard(), Multinomial(), LeastSquares(), Overdispersed(), Drift(), Rediscovery())
}
_registered: dict[str, Law] = {}


def all_laws() -> dict[str, Law]:
    """Every law by name, the built-in ones and those that were registered."""
    return _BUILT_IN | _registered


def law_of(likelihood: Likelihood) -> Law:
    """The law that a name, a class or an instance stands for, or a DataError."""
    if isinstance(likelihood, type) and issubclass(likelihood, Law):
        if inspect.isabstract(likelihood):
            missing = " and ".join(sorted(likelihood.__abstractmethods__ - RENAMED_MEMBERS["Law"].keys()))
            raise DataError(
                f"{likelihood.__name__} lacks {missing}. A law must observe the data, and simulate its future."
            )
        likelihood = likelihood()
    if not isinstance(likelihood, Law):
        require_known("likelihood", likelihood, all_laws())
        return all_laws()[likelihood]
    if not isinstance(getattr(likelihood, "name", None), str):
        raise DataError(f"{type(likelihood).__name__} needs a name.")
    return likelihood


def add_law(likelihood: Law | type[Law]) -> None:
    """Register a user's law under its name."""
    law = law_of(likelihood)
    if law.name in _BUILT_IN.keys() - {FOR_DETECTIONS}:  # which came later, and so may be a user's name already
        raise DataError(f"{law.name!r} is a built-in likelihood; give your law another name.")
    _registered[law.name] = law


def require_generative(law: Law, purpose: str) -> None:
    """Raise a DataError unless the law draws each interval's count."""
    if not law.generative:
        usable = ", ".join(name for name, other in all_laws().items() if other.generative)
        raise DataError(f"{law.name!r} is no likelihood {purpose}. Choose from: {usable}.")
