"""Posterior draws and point estimates from the PyMC model."""
