"""The ensemble's members: their models, their weights and their sampling."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.components.registry import in_ensemble
from bayes_srgm.curves.assembly import resolve
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import FitError
from bayes_srgm.fits.ensemble import Ensemble, turns
from bayes_srgm.fits.single import Fit
from bayes_srgm.inference.sampling import AMPLE_DRAWS, Sampling, sample
from bayes_srgm.laws.registry import Likelihood, law_of, require_generative
from bayes_srgm.model.specification import Priors, Specification, checked_data, merged_for, specify
from bayes_srgm.priors.learned import LearnedPriors, member_weights

MEMBERS = ("goel-okumoto", "inflection-s", "weibull", "loglogistic", "pareto", "hgdm-logistic")
MOST_INTERVALS = 25


def member_specifications(
    data: Data, likelihood: Likelihood, priors: Priors, options: Mapping[str, Any]
) -> list[Specification]:
    """The model of each member of the ensemble, all on the same merged intervals."""
    require_generative(law_of(likelihood), "for the ensemble")
    options = {name: value for name, value in options.items() if value is not None}
    plain = in_ensemble(options, checked_data(data), default_priors=False)
    curve = resolve(MEMBERS[0], data, plain)
    # Merging would blur whatever acts on each interval's own hazard.
    most = options.get("intervals", None if curve.components_with("hazard") else MOST_INTERVALS)
    counts = merged_for(curve, data, most, need_effort=True)

    def members(options: Mapping[str, Any]) -> list[Specification]:
        return [specify(counts, name, likelihood, priors, **options) for name in MEMBERS]

    if priors and (not isinstance(priors, Mapping) or any(spec.own_priors for spec in members(plain))):
        return members(plain)
    return members(in_ensemble(options, data, default_priors=True))


def fit_ensemble(
    data: Data,
    specs: list[Specification],
    sampling: Sampling,
    step: Callable[[str], None],
    learned: LearnedPriors | None = None,
) -> Ensemble:
    """The ensemble of these members. One that fails is named and left out."""
    fits: dict[str, Fit] = {}
    failed: dict[str, str] = {}
    needed = {spec.name: max(AMPLE_DRAWS // sampling.chains, -(-sampling.draws // len(specs))) for spec in specs}
    evidence: dict[str, float] = {}
    # A heavy member, or one whose fellows failed, must supply more draws than it was first asked for.
    while needed:
        for number, spec in enumerate(specs):
            if spec.name in needed:
                step(spec.name)
                try:
                    fits[spec.name] = _sound_fit(data, spec, replace(sampling.child(number), draws=needed[spec.name]))
                    evidence.setdefault(spec.name, fits[spec.name].draws.log_evidence)
                except FitError as error:
                    failed[spec.name] = str(error)
                    fits.pop(spec.name, None)
        if not fits:
            raise FitError("Every member of the ensemble failed. " + " ".join(f"{k}: {v}" for k, v in failed.items()))
        if learned:
            weights = member_weights(learned, {name: evidence[name] for name in fits}, data).tolist()
        else:
            weights = [1 / len(fits)] * len(fits)
        counts = zip(fits, np.bincount(turns(weights, sampling.draws)).tolist(), strict=True)
        needed = {name: count for name, count in counts if count > fits[name].sampling.draws}
    return Ensemble(data, fits, failed, sampling, weights)


def _sound_fit(data: Data, spec: Specification, sampling: Sampling) -> Fit:
    draws, diagnosis = sample(spec, sampling)
    if not diagnosis.ok:
        raise FitError(f"Its sampling failed: {'; '.join(diagnosis.problems)}.")
    return Fit(data, spec, draws, sampling, diagnosis)
