"""Fits for benchmarks, which read a fit's diagnosis themselves and so need not hear its warnings."""

import warnings

import bayes_srgm as srgm


def quietly():
    return warnings.catch_warnings(action="ignore", category=srgm.FitWarning)


def default_fit(data, priors=None):
    with quietly():
        return srgm.fit(data, priors=priors, seed=1)
