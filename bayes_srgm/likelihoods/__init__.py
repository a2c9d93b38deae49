"""The laws that tie a curve to the data, as observed PyMC variables."""
