"""Whether a set of draws can be trusted, with a verdict in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import rankdata

from bayes_srgm import verdicts
from bayes_srgm.numerics.chain_stats import chain_stats
from bayes_srgm.numerics.importance import effective_size
from bayes_srgm.numerics.program import Arrays

MOST_RHAT = 1.01
LEAST_ESS = 400
MOST_PARETO_K = 0.7
_COLUMNS = pd.Index(["r_hat", "ess_bulk", "ess_tail"])


@dataclass(frozen=True)
class Diagnosis:
    """The convergence statistics of a set of draws, and whether they pass."""

    sampler: str
    table: pd.DataFrame
    """R-hat and the bulk and tail effective sample sizes, a row for each quantity."""
    divergences: int = 0
    tree_depth_hits: int = 0
    max_tree_depth: int | None = None
    pareto_k: float | None = None
    inherited: tuple[str, ...] = ()
    """Problems of the joint fit or the approximation that these draws came from."""

    @cached_property
    def r_hat(self) -> float:
        """The greatest R-hat of any quantity."""
        return float(np.fmax.reduce(self.table.to_numpy()[:, 0], initial=np.nan))

    @cached_property
    def ess(self) -> float:
        """The least effective sample size of any quantity, in the bulk or in the tails."""
        return float(np.fmin.reduce(self.table.to_numpy()[:, 1:], axis=None, initial=np.nan))

    @property
    def problems(self) -> list[str]:
        """The checks that failed, each as a clause."""
        problems = list(self.inherited)
        if not self.r_hat <= MOST_RHAT:
            problems.append(verdicts.runs_disagree(self.r_hat, MOST_RHAT))
        if not self.ess >= LEAST_ESS:
            problems.append(verdicts.too_few_effective_draws(self.ess, LEAST_ESS))
        if self.divergences:
            problems.append(verdicts.diverged(self.divergences))
        if self.tree_depth_hits:
            problems.append(verdicts.stopped_at_tree_depth(self.tree_depth_hits))
        if self.sampler == "approximation":  # its own check has judged Pareto k
            return problems
        if self.pareto_k is not None and not self.pareto_k <= MOST_PARETO_K:
            problems.append(verdicts.heavy_weights(self.pareto_k))
        return problems

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return not self.problems

    @property
    def verdict(self) -> str:
        """The outcome in a sentence or two, with what to try if it is bad."""
        if self.ok:
            return verdicts.sampling_went_well(self.r_hat, self.ess)
        is_approximation = self.sampler == "approximation"
        return verdicts.sampling_failed(
            self.problems, is_approximation=is_approximation, has_divergences=self.divergences > 0
        )

    def copy(self) -> "Diagnosis":
        """The same, with a table of its own."""
        return replace(self, table=self.table.copy())

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        names = (
            "ok",
            "verdict",
            "sampler",
            "r_hat",
            "ess",
            "divergences",
            "tree_depth_hits",
            "max_tree_depth",
        )
        return {name: getattr(self, name) for name in (*names, "pareto_k")}

    def __repr__(self) -> str:
        return f"{self.verdict}\n{self.table.round(3)}"


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """The draws of each quantity, replaced by the normal quantiles of their ranks (Vehtari and others, 2021)."""
    ranks = rankdata(values.reshape(len(values), -1), axis=1).reshape(values.shape)
    return ndtri((ranks - 3 / 8) / (values[0].size + 1 / 4))


def _mixing(values: np.ndarray, cap: float) -> np.ndarray:
    """R-hat, and the bulk and tail effective sizes. `values` is quantity by chain by draw.

    The draws are ranked here, so that R-hat and the bulk size share one ranking.
    """
    scores = _normal_scores(values)
    folded = _normal_scores(np.abs(values - np.median(values, axis=(1, 2), keepdims=True)))
    tails = values <= np.quantile(values, [0.05, 0.95], axis=(1, 2), keepdims=True)
    # The tail of a count that hardly varies has no effective size; the bulk still has.
    with np.errstate(all="ignore"):
        r_hat = np.fmax.reduce(chain_stats.rhat(np.array([scores, folded]), method="split"))
        bulk, low, high = chain_stats.ess(np.array([scores, *tails]), method="mean")
    return np.column_stack([r_hat, np.minimum(bulk, cap), np.minimum(np.minimum(low, high), cap)])


def diagnose_draws(
    sampler: str, posterior: Arrays, stats: Mapping[str, np.ndarray], inherited: tuple[str, ...] = ()
) -> Diagnosis:
    """The diagnosis of draws and of their sampler's statistics, each given as chain by draw."""
    cap = np.inf
    if "source" in stats:
        # Copies of one draw count once.
        copies = [np.unique(chain, return_counts=True)[1] for chain in stats["source"]]
        cap = sum(float(effective_size(own)) for own in copies)
    moving = {name: values for name, values in posterior.items() if np.ptp(values)}
    if moving:
        rows = _mixing(np.array(list(moving.values()), dtype=float), cap)
    else:
        rows = np.zeros((0, 3))
    return Diagnosis(
        sampler,
        pd.DataFrame(rows, list(moving), _COLUMNS),
        divergences=int(np.sum(stats.get("diverging", 0))),
        tree_depth_hits=int(np.sum(stats.get("maxdepth_reached", 0))),
        max_tree_depth=int(stats["depth"].max()) if "depth" in stats else None,
        pareto_k=float(stats["pareto_k"].max()) if "pareto_k" in stats else None,
        inherited=inherited,
    )
