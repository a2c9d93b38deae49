"""The bugs that will be open: today's, by their age, and those still to be reported."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayes_srgm.data.faults import Data
from bayes_srgm.inference.sampling import Draws, Sampling, sample_density
from bayes_srgm.model.bug_priors import bug_variables
from bayes_srgm.model.fixing import followed, groups_of, log_still_open, past_fixing_model
from bayes_srgm.model.graphs import Density, Graphs
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.numerics.program import Program, with_graph_lock
from bayes_srgm.numerics.quantiles import binomial_quantile
from bayes_srgm.numerics.seeds import Stream
from bayes_srgm.priors.prior import Prior

LAGS = np.append(0, 0.5 ** np.arange(7, -1, -1))
"""New bugs are grouped by how long before the time asked about they came, as shares of the time from now."""
_AGE_GROUPS = 12


def sample_fixing(data: Data, priors: Mapping[str, Prior], sampling: Sampling) -> Draws:
    """The posterior of `build_fixing`."""
    model = past_fixing_model(data, priors)
    draws = sample_density(Density("The model of the time to fix", Graphs(model)), lambda: model, sampling)[0]
    return with_pace(draws, data, priors, sampling)


def with_pace(draws: Draws, data: Data, priors: Mapping[str, Prior], sampling: Sampling) -> Draws:
    """The draws, with those of the future pace. The data has no bearing on it, so they come from its prior."""
    shape = draws.posterior["sigma"].shape
    pace = bug_variables(data, priors)["fix_pace"].draw(math.prod(shape), sampling.rng(Stream.PACE_OF_FIXING))
    return replace(draws, posterior=draws.posterior | {"pace": pace.reshape(shape)})


@cache
@with_graph_lock
def _program() -> Program:
    values = {name: pt.dscalar(name) for name in ("log_median", "sigma")}
    return Program({"log": log_still_open(pt.dmatrix("ages"), **values)}, values)


class Backlog:
    """The forecast of open bugs, as arrays of draw by time.

    With S for the log-normal chance that a bug is still open at an age, one of the age a lasts for t more with the
    chance (S(a + t) / S(a)) ** pace.
    """

    def __init__(self, data: Data, draws: Draws, rng: np.random.Generator) -> None:
        self._data = data
        self._bugs = followed(data)
        self._draws = draws.flat
        self._groups = groups_of(self._bugs)
        count = self._draws["sigma"].size
        self._pace = self._draws["pace"][:, None, None]
        self._uniform = rng.random((len(self._groups), 2, count, 1))

    def time_to_fix(self, prob: float) -> pd.DataFrame:
        """The median time to fix a bug, with its interval, for each class of severity."""
        rows = {
            group[0] if group else "all": interval(np.exp(self._centre(kind)), prob)
            for kind, group in enumerate(self._groups)
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["median", "lower", "upper"])

    def _centre(self, kind: int) -> np.ndarray:
        return self._draws["log_median"] + self._draws.get(f"shift_{kind}", 0.0)

    def _log_open(self, kind: int, ages: np.ndarray) -> np.ndarray:
        return _program().bind({"ages": ages})({"log_median": self._centre(kind), "sigma": self._draws["sigma"]})["log"]

    def open_at(self, kind: int, times: np.ndarray, new: np.ndarray, arriving: np.ndarray) -> np.ndarray:
        """The open bugs of one class at each time.

        `new` holds its new faults by each time, and `arriving` those expected in each span of LAGS before it.
        """
        assert self._bugs.resolved is not None
        ahead = (times - self._data.end)[:, None]
        waiting = self._bugs.among(self._groups[kind]) & np.isinf(self._bugs.resolved)
        ages = np.sort(self._data.end - self._bugs.reported[waiting])
        old = np.zeros(new.shape)
        if ages.size:
            groups = np.array_split(ages, min(_AGE_GROUPS, ages.size))
            typical = np.array([[np.median(group) for group in groups]])
            sizes = np.array(list(map(len, groups)))
            lasting = np.exp(self._pace * (self._log_open(kind, typical + ahead) - self._log_open(kind, typical)))
            old = lasting @ sizes / ages.size
        lasting = np.exp(self._pace * self._log_open(kind, ahead * (LAGS[1:] + LAGS[:-1]) / 2))
        young = (lasting * arriving).sum(axis=2) / np.maximum(arriving.sum(axis=2), 1e-300)
        uniform = np.broadcast_to(self._uniform[kind], (2, *new.shape))
        counts = np.stack([np.full(new.shape, ages.size), new])
        return binomial_quantile(uniform, counts, np.stack([old, young]).clip(0, 1)).sum(axis=0)
