"""The observation laws, one a file: how the data scatters around a curve, so far and in the future."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach(__name__, submodules=["hypergeometric"])
