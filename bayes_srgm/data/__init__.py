"""Fault data: its two kinds, the files it comes in, and the bundled sets. Needs no PyMC."""
