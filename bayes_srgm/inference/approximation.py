"""A check on draws that no sampler vouches for, such as those of `pm.fit`."""

from typing import Any

import numpy as np

from bayes_srgm.inference.diagnosis import MOST_PARETO_K
from bayes_srgm.model.graphs import Density, Graphs
from bayes_srgm.numerics.importance import effective_size, normalised, pareto_smoothed
from bayes_srgm.numerics.program import Arrays

# The draws are used as they are. At this share, their weights could move a mean by a third of a standard deviation.
_LEAST_SHARE = 0.9


def check_approximation(model: Any, draws: Arrays) -> tuple[float, list[str]]:
    """Pareto k of the model's density over the draws' normal law (Yao and others, 2018), and any problems."""
    if any(rv.ndim or rv.name not in draws for rv in model.free_RVs):
        return np.nan, ["the draws come from an approximation, which cannot be checked on a model with added vectors"]
    density = Density("The model", Graphs(model))
    points = density.unconstrained(draws)
    offsets = points - points.mean(axis=0)
    log_normal = -np.einsum("ni,ij,nj->n", offsets, np.linalg.pinv(np.atleast_2d(np.cov(points.T))), offsets) / 2
    log_weights, pareto_k = pareto_smoothed(density.log_density(points) - log_normal)
    share = effective_size(normalised(log_weights)) / len(points)
    if pareto_k <= MOST_PARETO_K and share >= _LEAST_SHARE:
        return pareto_k, []
    return pareto_k, [
        f"the draws come from an approximation that misses the model's posterior (Pareto k {pareto_k:.2f}, and "
        f"weighting them by the model's density would keep {share:.0%} of their worth)"
    ]
