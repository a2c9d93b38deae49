"""The five papers: their own measures and theorems, and their printed tables recomputed."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach(__name__, submodules=["rates", "shapes"])
