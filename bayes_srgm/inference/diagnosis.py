"""Whether a set of draws can be trusted, with a verdict in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from bayes_srgm.numerics.importance import effective_size
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.wording import plural

MOST_RHAT = 1.01
LEAST_ESS = 400
MOST_PARETO_K = 0.7


@dataclass(frozen=True)
class Diagnosis:
    sampler: str
    table: pd.DataFrame
    """R-hat and the bulk and tail effective sample sizes, a row for each quantity."""
    divergences: int = 0
    tree_depth_hits: int = 0
    max_tree_depth: int | None = None
    pareto_k: float | None = None
    inherited: tuple[str, ...] = ()
    """Problems of the fits that these draws were pooled from."""

    @property
    def r_hat(self) -> float:
        return float(self.table["r_hat"].max())

    @property
    def ess(self) -> float:
        return float(self.table[["ess_bulk", "ess_tail"]].min().min())

    @property
    def problems(self) -> list[str]:
        found = list(self.inherited)
        if not self.r_hat <= MOST_RHAT:
            found.append(f"the independent runs disagree (R-hat {self.r_hat:.3f}, above {MOST_RHAT})")
        if not self.ess >= LEAST_ESS:
            found.append(f"the draws are worth only {self.ess:.0f} independent ones, below {LEAST_ESS}")
        if self.divergences:
            found.append(f"{plural(self.divergences, 'transition')} diverged, so part of the posterior may be missing")
        if self.tree_depth_hits:
            found.append(f"{plural(self.tree_depth_hits, 'transition')} stopped at the greatest tree depth")
        if self.pareto_k is not None and not self.pareto_k <= MOST_PARETO_K:
            found.append(f"a few draws carry too much weight (Pareto k {self.pareto_k:.2f})")
        return found

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def verdict(self) -> str:
        if self.ok:
            return f"Sampling went well (R-hat {self.r_hat:.3f}, effective sample size {self.ess:,.0f})."
        remedy = "a higher target_accept for NUTS" if self.divergences else "more draws"
        return f"Do not rely on this fit: {'; '.join(self.problems)}. Try {remedy}, or a simpler model."

    def to_dict(self) -> dict[str, Any]:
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


def _mixing(values: np.ndarray, cap: float) -> dict[str, float]:
    # The tail of a count that hardly varies has no effective size; the bulk still has.
    with np.errstate(all="ignore"):
        bulk = float(array_stats.ess(values, method="bulk"))
        tail = float(array_stats.ess(values, method="tail", prob=(0.05, 0.95)))
        return {
            "r_hat": float(array_stats.rhat(values)),
            "ess_bulk": min(bulk, cap),
            "ess_tail": min(tail, cap),
        }


def diagnose_draws(
    sampler: str, posterior: Arrays, stats: Mapping[str, np.ndarray], inherited: tuple[str, ...] = ()
) -> Diagnosis:
    """`posterior` and `stats` are chain by draw."""
    cap = np.inf
    if "source" in stats:
        # Copies of one draw count once.
        copies = [np.unique(chain, return_counts=True)[1] for chain in stats["source"]]
        cap = sum(map(effective_size, copies))
    rows = {name: _mixing(values.astype(float), cap) for name, values in posterior.items() if np.ptp(values)}
    return Diagnosis(
        sampler,
        pd.DataFrame.from_dict(rows, orient="index", columns=["r_hat", "ess_bulk", "ess_tail"]),
        divergences=int(np.sum(stats.get("diverging", 0))),
        tree_depth_hits=int(np.sum(stats.get("maxdepth_reached", 0))),
        max_tree_depth=int(stats["depth"].max()) if "depth" in stats else None,
        pareto_k=float(stats["pareto_k"].max()) if "pareto_k" in stats else None,
        inherited=inherited,
    )
