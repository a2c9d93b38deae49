"""The default fit: several curves, each with the drift likelihood, pooled.

The curves differ most in their tails, of which the past says little, so by default their weights are equal.
Learned priors bring weights of their own.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_srgm.curves.learned import LearnedPriors, member_weights
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, FitError
from bayes_srgm.fits.posterior import Posterior
from bayes_srgm.fits.single import Fit
from bayes_srgm.fits.storage import draws_group, tree_of
from bayes_srgm.forecasting.future import Future
from bayes_srgm.inference.checks import Replicates
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.sampling import AMPLE_DRAWS, Sampling, sample
from bayes_srgm.inference.sensitivity import with_verdicts
from bayes_srgm.laws.known import Likelihood, law_of, require_generative
from bayes_srgm.model.specification import Priors, Specification, checked_data, specify
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.summary.subject import Makeup
from bayes_srgm.wording import figure

MEMBERS = ("goel-okumoto", "inflection-s", "weibull", "loglogistic", "pareto", "hgdm-logistic")
MOST_INTERVALS = 25
_PRIOR_DRAWS = 1000


def _turns(weights: Sequence[float], count: int) -> np.ndarray:
    """Members take turns along each chain, so that any stretch of draws is a fair sample. Each has at least one."""
    due = np.arange(count)[:, None] / np.maximum(weights, 1e-12)
    return np.argsort(due.ravel(), kind="stable")[:count] % len(weights)


class Ensemble(Posterior):
    """The default fit: several curves, pooled. `fit` makes one when no model is named.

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
    ) -> None:
        self.data, self.fits, self.failed, self.sampling = data, dict(fits), dict(failed), sampling
        self._weights = [1 / len(fits)] * len(fits) if weights is None else list(weights)
        self._member = np.tile(_turns(self._weights, sampling.draws), sampling.chains)
        self._order = np.argsort(np.argsort(self._member, kind="stable"))

    @property
    def label(self) -> str:
        """The fit in a few words."""
        return f"an ensemble of {len(self.fits)} curves"

    @property
    def components(self) -> list[tuple[Specification, Arrays]]:
        return [(fit.spec, share) for fit, share in zip(self.fits.values(), self._shares, strict=True)]

    @property
    def _fears_second_wave(self) -> bool:
        """Learned priors were trained on what followed, so they hold any such wave already."""
        return not self._has_learned_priors

    def _fitting_warnings(self) -> list[str]:
        found = [f"{name} was left out of the ensemble. {why}" for name, why in self.failed.items()]
        found += [f"{name}: {fit.draws.fallback}" for name, fit in self.fits.items() if fit.draws.fallback]
        diagnosis = self.diagnose()
        return found + ([] if diagnosis.ok else [diagnosis.verdict])

    @property
    def priors(self) -> pd.DataFrame:
        return pd.concat({name: fit.priors for name, fit in self.fits.items()})

    @cached_property
    def _shares(self) -> list[Arrays]:
        """Each member's part of the pooled draws."""
        counts = np.bincount(self._member, minlength=len(self.fits)) // self.sampling.chains
        return [
            {name: values[:, :count].ravel() for name, values in fit.draws.posterior.items()}
            for fit, count in zip(self.fits.values(), counts, strict=True)
        ]

    @cached_property
    def _futures(self) -> list[Future]:
        return [
            lot for fit, share in zip(self.fits.values(), self._shares, strict=True) for lot in fit._futures_of(share)
        ]

    def _pooled(self, parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(parts)[self._order]

    def ask(self, question: Callable[[Future], np.ndarray]) -> np.ndarray:
        return self._pooled([question(future) for future in self._futures])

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
            pooled = self.residual_draws[self._member == j]
            rows[name] = (
                np.mean(self._member == j),
                *interval(pooled if pooled.size >= 200 else fit.residual_draws, prob),
            )
        return pd.DataFrame.from_dict(rows, orient="index", columns=["weight", "median", "lower", "upper"])

    def _makeup(self, prob: float) -> Makeup:
        members = self.members(prob)
        medians = members["median"]
        spread = (
            f"The curves' estimates of the faults left range from {figure(medians.min())} ({medians.idxmin()}) "
            f"to {figure(medians.max())} ({medians.idxmax()})."
        )
        shown = members.map(figure).assign(weight=members["weight"].map("{:.1%}".format))
        fields = {"members": members.to_dict("index"), "failed_members": self.failed}
        return Makeup("The curves in the ensemble, and the faults that each leaves", shown, fields, [spread], [])

    def diagnose(self) -> Diagnosis:
        """The worst of the members' figures, and those of the pooled draws where they are fewer."""
        parts = {name: fit.diagnose() for name, fit in self.fits.items()}
        table = pd.concat({name: part.table for name, part in parts.items()})
        pooled = self.sampling.draws * self.sampling.chains
        return Diagnosis(
            " and ".join(sorted({part.sampler for part in parts.values()})),
            table.assign(ess_bulk=table["ess_bulk"].clip(upper=pooled)),
            max_tree_depth=max((p.max_tree_depth for p in parts.values() if p.max_tree_depth), default=None),
            pareto_k=max((p.pareto_k for p in parts.values() if p.pareto_k is not None), default=None),
        )

    def sensitivity(self) -> pd.DataFrame:
        """The members' weighted mean, for the quantities that they all have."""
        shared = [name for name in self._shared if name in self.specifications[0].unknowns]
        tables = [fit._power_scaling(shared) * w for fit, w in zip(self.fits.values(), self._weights, strict=True)]
        return with_verdicts(sum(tables[1:], tables[0]))

    @property
    def _shared(self) -> list[str]:
        first = next(iter(self.fits.values()))
        everywhere = [name for name in first.draws.posterior if all(name in share for share in self._shares)]
        return [name for name in everywhere if name not in first.spec.curve.parameters]

    def replicates(self, count: int = 1000, *, prior: bool = False) -> Replicates:
        parts = [
            fit.replicates(math.ceil(count * max(w, 1e-9)), prior=prior)
            for fit, w in zip(self.fits.values(), self._weights, strict=True)
        ]
        return Replicates(parts[0].data, np.vstack([p.mean for p in parts]), np.vstack([p.counts for p in parts]))

    def _pointwise(self) -> Arrays:
        parts = [fit._pointwise(share) for fit, share in zip(self.fits.values(), self._shares, strict=True)]
        return {group: self._pooled([part[group] for part in parts]) for group in parts[0]}

    def _log_prior(self) -> np.ndarray:
        """Each member's is centred, since densities of different parameters have different units."""
        pairs = zip(self.fits.values(), self._shares, strict=True)
        parts = [np.sum(list(fit._evaluator.log_prior(share).values()), axis=0) for fit, share in pairs]
        return self._pooled([part - part.mean() for part in parts])

    def _prior_groups(self, shared: list[str]) -> dict[str, Arrays]:
        parts = [
            fit._prior_groups(math.ceil(_PRIOR_DRAWS * max(w, 1e-9)))
            for fit, w in zip(self.fits.values(), self._weights, strict=True)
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
        first = next(iter(self.fits.values()))
        pooled = {name: self._pooled([share[name] for share in self._shares]) for name in self._shared}
        pooled |= {
            "total_faults": self.data.total + self.residual_draws,
            "residual_faults": self.residual_draws,
        }
        shape = (self.sampling.chains, -1)
        groups = {
            "posterior": draws_group({name: values.reshape(shape) for name, values in pooled.items()}),
            "log_prior": draws_group({"parameters": self._log_prior().reshape(shape)}),
            "sample_stats": draws_group({"member": self._member.reshape(shape)}),
            **first._observation_groups(self._pointwise, self._member.size, self._prior_groups(list(pooled))),
            **self._data_groups(),
        }
        for j, fit in enumerate(self.fits.values()):
            groups |= {f"members/{j}/{name}": group for name, group in fit.core_groups().items()}
        members = [fit.settings() for fit in self.fits.values()]
        settings = {
            "members": members,
            "failed": self.failed,
            "weights": self._weights,
            "sampling": asdict(self.sampling),
        }
        return tree_of(groups, {"kind": "ensemble", **settings})


def member_specifications(
    data: Data, likelihood: Likelihood, priors: Priors, options: Mapping[str, Any]
) -> list[Specification]:
    require_generative(law_of(likelihood), "for the ensemble")
    if options.get("effort_curve"):
        raise DataError("An effort curve needs a named model; the ensemble takes effort as it was recorded.")
    counts = checked_data(data).binned(MOST_INTERVALS).without_idle_intervals()
    if options.get("covariates") and len(counts) < len(data):
        counts = data.without_idle_intervals()  # type: ignore[union-attr]  # merging would blur the covariates
    timed = {**options, "effort_curve": None if counts.effort is None else "observed"}
    if counts.new_code is not None and options.get("new_code") is None:
        timed["new_code"] = True
    return [specify(counts, name, likelihood, priors, **timed) for name in MEMBERS]


def fit_ensemble(
    data: Data,
    specs: list[Specification],
    how: Sampling,
    step: Callable[[str], None],
    learned: LearnedPriors | None = None,
) -> Ensemble:
    fits: dict[str, Fit] = {}
    failed: dict[str, str] = {}
    needed = {spec.name: max(AMPLE_DRAWS // how.chains, -(-how.draws // len(specs))) for spec in specs}
    evidence: dict[str, float] = {}
    # A heavy member, or one whose fellows failed, must supply more draws than it was first asked for.
    while needed:
        for number, spec in enumerate(specs):
            if spec.name in needed:
                step(spec.name)
                try:
                    fits[spec.name] = _sound_fit(data, spec, replace(how.child(number), draws=needed[spec.name]))
                    evidence.setdefault(spec.name, fits[spec.name].draws.log_evidence)
                except FitError as error:
                    failed[spec.name] = str(error)
                    fits.pop(spec.name, None)
        if not fits:
            raise FitError("Every member of the ensemble failed. " + " ".join(f"{k}: {v}" for k, v in failed.items()))
        weights = (
            member_weights(learned, {name: evidence[name] for name in fits}, data).tolist()
            if learned
            else [1 / len(fits)] * len(fits)
        )
        turns = zip(fits, np.bincount(_turns(weights, how.draws)).tolist(), strict=True)
        needed = {name: count for name, count in turns if count > fits[name].sampling.draws}
    return Ensemble(data, fits, failed, how, weights)


def _sound_fit(data: Data, spec: Specification, how: Sampling) -> Fit:
    draws, diagnosis = sample(spec, how)
    if not diagnosis.ok:
        raise FitError(f"Its sampling failed: {'; '.join(diagnosis.problems)}.")
    return Fit(data, spec, draws, how, diagnosis)
