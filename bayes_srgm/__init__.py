"""Bayesian software reliability growth models: how many faults are left, how sure that is, and when to ship."""

from typing import Any

import lazy_loader

from bayes_srgm.released_names import RENAMED_CLASSES

__version__ = "0.4.0"

# The names in __init__.pyi load on first use, so that importing the package does not import PyMC.
_load, _, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [*_names, *RENAMED_CLASSES]


def __getattr__(name: str) -> Any:
    return _load(RENAMED_CLASSES.get(name, name))


def __dir__() -> list[str]:
    return list(_names)
