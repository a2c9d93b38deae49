"""The default fit: several curves, each with the drift likelihood, mixed.

The curves differ most in their tails, of which the past says little, so by default their weights are equal.
Learned priors bring weights of their own.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy.special import logsumexp

from bayes_srgm.data.faults import Data
from bayes_srgm.fits.base import BaseFit
from bayes_srgm.fits.groups import observation_groups, prior_groups
from bayes_srgm.fits.single import Fit
from bayes_srgm.fits.storage import draws_group, tree_of
from bayes_srgm.forecasting.posterior import Member, Posterior
from bayes_srgm.inference.checks import Replicates
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.predictive import PRIOR_DRAWS, Predictive
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.inference.sensitivity import sensitivity_of, with_verdicts
from bayes_srgm.model.factory import MEMBER, ensemble_model
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.summary.subject import Makeup
from bayes_srgm.wording import format_number


def turns(weights: Sequence[float], count: int) -> np.ndarray:
    """Members take turns along each chain, so that any stretch of draws is a fair sample. Each has at least one."""
    due = np.arange(count)[:, None] / np.maximum(weights, 1e-12)
    return np.argsort(due.ravel(), kind="stable")[:count] % len(weights)


class Ensemble(BaseFit):
    """The default fit: several curves, mixed. `fit` makes one when no model is named.

    Attributes
    ----------
    fits
        Each member's own Fit, by name.
    failed
        Why each member that was left out failed.
    data
        The data as it was given.
    """

    def __init__(
        self,
        data: Data,
        fits: Mapping[str, Fit],
        failed: Mapping[str, str],
        sampling: Sampling,
        weights: Sequence[float] | None = None,
        picks: np.ndarray | None = None,
    ) -> None:
        """With `picks`, each draw is that same draw of the member that it names. Otherwise they take turns."""
        self.data = data
        self.fits = dict(fits)
        self.failed = dict(failed)
        self.sampling = sampling
        self._weights = [1 / len(fits)] * len(fits) if weights is None else list(weights)
        self._picks = picks
        self._member = (
            np.tile(turns(self._weights, sampling.draws), sampling.chains) if picks is None else picks.ravel()
        )

    @cached_property
    def posterior(self) -> Posterior:
        members = []
        for number, fit in enumerate(self.fits.values()):
            own = self._member == number
            if self._picks is None:
                draws = fit.draws.first(own.sum() // self.sampling.chains).flat
            else:
                draws = {name: values[own] for name, values in fit.draws.flat.items()}
            members.append(Member(fit.spec, draws, fit.sampling))
        return Posterior(
            self.data,
            f"an ensemble of {len(self.fits)} curves",
            members,
            self.sampling,
            self.diagnose().problems,
            self._member,
        )

    @cached_property
    def model(self) -> pm.Model:
        return ensemble_model(self.data, self.specifications, self._weights)

    def _with(self, switches: Mapping[str, Any]) -> Self:
        fits = {name: fit.switched(**switches) for name, fit in self.fits.items()}
        return type(self)(self.data, fits, self.failed, self.sampling, self._weights, self._picks)

    def _fitting_warnings(self) -> list[str]:
        warnings = [f"{name} was left out of the ensemble. {why}" for name, why in self.failed.items()]
        remarks = {name: fit.draws.fallback for name, fit in self.fits.items() if fit.draws.fallback}
        if len(remarks) == len(self.fits) and len(set(remarks.values())) == 1:
            warnings += set(remarks.values())
        else:
            warnings += [f"{name}: {remark}" for name, remark in remarks.items()]
        diagnosis = self.diagnose()
        return warnings + ([] if diagnosis.ok else [diagnosis.verdict])

    @property
    def priors(self) -> pd.DataFrame:
        return pd.concat({name: fit.priors for name, fit in self.fits.items()})

    @property
    def log_evidence(self) -> float:
        return float(logsumexp([fit.log_evidence for fit in self.fits.values()], b=self._weights))

    def members(self, prob: float = 0.9) -> pd.DataFrame:
        """Each member's weight, and its own answer on the residual faults.

        Parameters
        ----------
        prob
            The probability that an interval holds.

        Returns
        -------
        pandas.DataFrame
            A row for each member.
        """
        rows = {}
        for j, (name, fit) in enumerate(self.fits.items()):
            mixed = self.posterior.residual[self._member == j]
            rows[name] = (
                np.mean(self._member == j),
                *interval(mixed if mixed.size >= 200 else fit.residual_draws, prob),
            )
        return pd.DataFrame.from_dict(rows, orient="index", columns=["weight", "median", "lower", "upper"])

    def makeup(self, prob: float = 0.9) -> Makeup:
        members = self.members(prob)
        medians = members["median"].to_dict()  # pandas 2's idxmin silences every thread's warnings for a moment
        least = min(medians, key=medians.__getitem__)
        most = max(medians, key=medians.__getitem__)
        spread = (
            f"The curves' estimates of the faults left range from {format_number(medians[least])} ({least}) "
            f"to {format_number(medians[most])} ({most})."
        )
        shown = members.map(format_number).assign(weight=members["weight"].map("{:.1%}".format))
        fields = {"members": members.to_dict("index"), "failed_members": dict(self.failed)}
        return Makeup("The curves in the ensemble, and the faults that each leaves", shown, fields, [spread], [])

    def diagnose(self) -> Diagnosis:
        """The worst of the members' figures, and those of the mixed draws where they are fewer."""
        return self._diagnosis.copy()

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        parts = {name: fit.diagnose() for name, fit in self.fits.items()}
        table = pd.concat({name: part.table for name, part in parts.items()})
        mixed = self.sampling.draws * self.sampling.chains
        return Diagnosis(
            " and ".join(sorted({part.sampler for part in parts.values()})),
            table.assign(ess_bulk=table["ess_bulk"].clip(upper=mixed)),
            inherited=tuple(dict.fromkeys(problem for part in parts.values() for problem in part.inherited)),
            divergences=max(part.divergences for part in parts.values()),
            tree_depth_hits=max(part.tree_depth_hits for part in parts.values()),
            max_tree_depth=max((p.max_tree_depth for p in parts.values() if p.max_tree_depth), default=None),
            pareto_k=max((p.pareto_k for p in parts.values() if p.pareto_k is not None), default=None),
        )

    def sensitivity(self) -> pd.DataFrame:
        """The members' weighted mean, for the quantities that they all have."""
        shared = [name for name in self.posterior.shared if name in self.specifications[0].informed.free_variables]
        tables = [
            weight * sensitivity_of(Predictive(fit.spec, fit.sampling), fit.draws.flat, shared)
            for fit, weight in zip(self.fits.values(), self._weights, strict=True)
        ]
        return with_verdicts(sum(tables[1:], tables[0]))

    def replicates(self, count: int = 1000, *, prior: bool = False) -> Replicates:
        parts = [
            fit.replicates(math.ceil(count * max(w, 1e-9)), prior=prior)
            for fit, w in zip(self.fits.values(), self._weights, strict=True)
        ]
        return Replicates(parts[0].data, np.vstack([p.mean for p in parts]), np.vstack([p.counts for p in parts]))

    def _prior_groups(self, predictives: list[Predictive], shared: list[str]) -> dict[str, Arrays]:
        parts = [
            prior_groups(predictive, self.data, math.ceil(PRIOR_DRAWS * max(weight, 1e-9)))
            for predictive, weight in zip(predictives, self._weights, strict=True)
        ]
        return {
            group: {
                name: np.concatenate([part[group][name] for part in parts])
                for name in (shared if group == "prior" else names)
            }
            for group, names in parts[0].items()
        }

    @cached_property
    def idata(self) -> xr.DataTree:
        posterior = self.posterior
        shape = (self.sampling.chains, -1)
        predictives = [Predictive(member.spec, member.sampling) for member in posterior.members]
        drawn = [
            (own, member.draws)
            for own, member in zip(predictives, posterior.members, strict=True)
            if member.draws["m"].size
        ]

        def pointwise() -> Arrays:
            parts = [own.pointwise(draws) for own, draws in drawn]
            return {group: posterior.mixed([part[group] for part in parts]) for group in parts[0]}

        # Each member's is centred, since densities of different parameters have different units.
        log_priors = [np.sum(list(own.log_prior(draws).values()), axis=0) for own, draws in drawn]
        log_prior = posterior.mixed([part - part.mean() for part in log_priors])
        mixed = posterior.shared | {
            "total_faults": self.data.total + posterior.residual,
            "residual_faults": posterior.residual,
        }
        groups = {
            "posterior": draws_group({name: values.reshape(shape) for name, values in mixed.items()}),
            "log_prior": draws_group({"parameters": log_prior.reshape(shape)}),
            "sample_stats": draws_group({MEMBER: self._member.reshape(shape)}),
            **observation_groups(posterior, predictives[0], pointwise, self._prior_groups(predictives, list(mixed))),
        }
        for j, fit in enumerate(self.fits.values()):
            groups |= {f"members/{j}/{name}": group for name, group in fit.core_groups().items()}
        members = [fit.settings() for fit in self.fits.values()]
        settings = {
            "members": members,
            "failed": self.failed,
            "weights": self._weights,
            "picked": self._picks is not None,
            "sampling": asdict(self.sampling),
        }
        return tree_of(groups, {"kind": "ensemble", **settings})
