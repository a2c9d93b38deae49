"""The share of the faults in each class of severity, which can move in time.

At some point the shares moved from `earlier_share` to today's `share`, and they will move as much again, to
`coming_share`. Each move is a Dirichlet draw around the shares before it, and `steadiness` is its concentration.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import gammaln

from bayes_srgm.data.bugs import Bugs
from bayes_srgm.data.faults import Data, require_data
from bayes_srgm.data.severity import chosen_classes
from bayes_srgm.model.bug_priors import bug_variables, checked_bug_priors
from bayes_srgm.model.free_variable import FreeVariable
from bayes_srgm.model.variables import add_variable
from bayes_srgm.numerics.importance import normalised
from bayes_srgm.numerics.program import with_graph_lock
from bayes_srgm.priors.prior import Prior

_LEAST_CONCENTRATION = 1e-3
_PROPOSALS = 40_000


class SharePriors(NamedTuple):
    """The priors of the model of the shares."""

    concentration: float
    """The Dirichlet prior of the earlier shares, as the faults in each class that it is worth."""
    steadiness: FreeVariable

    @classmethod
    def of(cls, data: Data, given: Mapping[str, Prior]) -> "SharePriors":
        """The defaults, but for those given."""
        free_variables = bug_variables(data, given)
        return cls(free_variables["severity_share"].prior.parameters["a"], free_variables["severity_steadiness"])


def stages(bugs: Bugs) -> np.ndarray:
    """Stage by class: the earlier half of the faults, and then ever fewer, down to the last two or so."""
    order = np.argsort(bugs.reported, kind="stable")
    times = bugs.reported[order]
    half = max(order.size / 2, 2)
    last = np.round(np.geomspace(half, 2, 1 + int(np.log(half / 2) / np.log(1.5)))).astype(int)
    # Faults of one moment have no order, so no stage starts among them.
    starts = np.unique(np.searchsorted(times, times[np.maximum(order.size - last, 0)]))
    stage = np.searchsorted(starts, np.arange(order.size), side="right")
    return np.array(
        [np.bincount(stage[bugs.among([name])[order]], minlength=starts.size + 1) for name in bugs.classes]
    ).T


@with_graph_lock
def build_severity(data: Data, priors: Mapping[str, Prior] | None = None) -> pm.Model:
    """A plain PyMC model of each severity's share of the faults. Fits use its posterior.

    Parameters
    ----------
    data
        A tracker's export with severities or priorities.
    priors
        Either of `severity_share` and `severity_steadiness`, as for `fit`.

    Returns
    -------
    pymc.Model
        `share` holds from the stage `change` on, `earlier_share` before it, and `coming_share` in forecasts.
    """
    require_data(data)
    classes = chosen_classes(data.bugs, data.bugs.classes if data.bugs else ())
    assert data.bugs is not None and classes is not None
    counts = stages(data.bugs)
    prior = SharePriors.of(data, checked_bug_priors(data, priors))
    with pm.Model(coords={"severity": classes, "stage": np.arange(len(counts))}, model=None) as model:
        steadiness = add_variable("steadiness", prior.steadiness)
        change = pm.DiscreteUniform("change", 1, len(counts) - 1)
        earlier = pm.Dirichlet("earlier_share", np.full(len(classes), prior.concentration), dims="severity")
        share = pm.Dirichlet("share", steadiness * earlier + _LEAST_CONCENTRATION, dims="severity")
        pm.Dirichlet("coming_share", steadiness * share + _LEAST_CONCENTRATION, dims="severity")
        chances = pt.switch(pt.lt(np.arange(len(counts))[:, None], change), earlier, share)
        pm.Multinomial("counts", n=counts.sum(axis=1), p=chances, observed=counts, dims=("stage", "severity"))
    return model


class _Weighted(NamedTuple):
    """Importance draws of the posterior of the severities' shares."""

    steadiness: np.ndarray
    concentration: np.ndarray
    """Of today's shares, given all the rest."""
    weights: np.ndarray


def _dirichlet(concentration: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A row for each row. NumPy takes one at a time, and its gamma draws underflow at small shapes."""
    logs = np.log(rng.gamma(concentration + 1)) - rng.standard_exponential(concentration.shape) / concentration
    shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    return shares / shares.sum(axis=1, keepdims=True)


def _log_beta(concentration: np.ndarray) -> np.ndarray:
    return gammaln(concentration).sum(axis=1) - gammaln(concentration.sum(axis=1))


@lru_cache(maxsize=8)
def _posterior(bugs: Bugs, prior: SharePriors) -> _Weighted:
    """By importance sampling: the earlier shares come from their own faults, and today's are summed out."""
    rng = np.random.default_rng(0)
    counts = stages(bugs)
    earlier = prior.concentration + counts.cumsum(axis=0)[np.arange(_PROPOSALS) % (len(counts) - 1)]
    steadiness = prior.steadiness.draw(_PROPOSALS, np.random.default_rng(1))[:, None]
    before = steadiness * _dirichlet(earlier, rng) + _LEAST_CONCENTRATION
    after = before + prior.concentration + counts.sum(axis=0) - earlier
    return _Weighted(steadiness, after, normalised(_log_beta(earlier) + _log_beta(after) - _log_beta(before)))


def draw_shares(bugs: Bugs, prior: SharePriors, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of the share of the coming faults that is in each class, as draw by class."""
    steadiness, concentration, weights = _posterior(bugs, prior)
    rows = rng.choice(weights.size, count, p=weights)
    return _dirichlet(steadiness[rows] * _dirichlet(concentration[rows], rng) + _LEAST_CONCENTRATION, rng)
