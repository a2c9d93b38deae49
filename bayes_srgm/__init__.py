"""Bayesian software reliability growth models."""
__version__ = "0.1.0"
