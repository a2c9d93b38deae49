"""Bayesian software reliability growth models: how many faults are left, how sure that is, and when to ship."""

import lazy_loader

__version__ = "0.4.0"

# The names in __init__.pyi load on first use, so that importing the package does not import PyMC.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
