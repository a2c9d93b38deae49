"""Several releases or modules fitted together, and the prior that they give a new one."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayes_srgm.components.registry import ModelOptions
from bayes_srgm.curves.registry import Model
from bayes_srgm.data.faults import Data
from bayes_srgm.data.trend import shows_growth
from bayes_srgm.decisions.costs import Costs
from bayes_srgm.decisions.decision import Decision
from bayes_srgm.decisions.options import DecisionKeywords, TargetOptions, plan_of
from bayes_srgm.errors import DataError, warn
from bayes_srgm.fits.one_release import as_one_release
from bayes_srgm.fits.single import Fit
from bayes_srgm.fits.storage import draws_group, tree_of, write_tree
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.evidence import without_evidence
from bayes_srgm.inference.pooling import sample_releases
from bayes_srgm.inference.sampling import Draws, Sampling, with_prior_only
from bayes_srgm.laws.registry import FOR_POOLING, Likelihood
from bayes_srgm.model.hierarchy import LAWS, Sizes, assemble_hierarchy, log_sizes, specify_releases
from bayes_srgm.model.specification import Priors
from bayes_srgm.parallel import slow_work
from bayes_srgm.priors.prior import Prior
from bayes_srgm.readers.versions import are_successive, latest
from bayes_srgm.summary.caveats import no_test_phase
from bayes_srgm.summary.overview import Overview
from bayes_srgm.summary.sections import Sections


class Releases:
    """Several releases or modules, fitted together by `fit_releases`.

    Attributes
    ----------
    fits
        Each release's Fit, by name. Their draws line up, so their answers can be summed.
    shared
        The draws of the centres and spreads.
    sizes
        Each release's size, if any were given.
    """

    def __init__(
        self,
        fits: Mapping[str, Fit],
        shared: Draws,
        sizes: Sizes,
        sampling: Sampling,
        priors: Mapping[str, Prior] | None = None,
    ) -> None:
        self._priors = dict(priors or {})
        self._apart = dict(fits)
        self._are_successive = are_successive({name: fit.data for name, fit in fits.items()})
        self.fits = dict(fits) if self._are_successive else as_one_release(fits)
        self.shared = shared
        self.sampling = sampling
        self.sizes = None if sizes is None else {name: float(sizes[name]) for name in fits}
        self._first = next(iter(self.fits.values()))

    def total_faults(self) -> xr.DataArray:
        """The total faults of all the releases or modules together, as draws."""
        return xr.concat([fit.total_faults() for fit in self.fits.values()], "release").sum("release")

    def residual_faults(self) -> xr.DataArray:
        """The residual faults of all the releases or modules together, as draws."""
        return xr.concat([fit.residual_faults() for fit in self.fits.values()], "release").sum("release")

    def diagnose(self) -> Diagnosis:
        """How the sampling went, for the shared parameters and each release's own."""
        shared = self.shared.diagnose()
        tables = {"shared": shared.table} | {name: fit.diagnose().table for name, fit in self.fits.items()}
        return replace(shared, table=pd.concat(tables))

    @property
    def warnings(self) -> list[str]:
        """What went wrong in fitting, or speaks against the model."""
        of_the_data = [(*fit.data.about.warnings, *no_test_phase(fit.data)) for fit in self.fits.values()]
        warnings = list(dict.fromkeys(line for own in of_the_data for line in own))
        if self.shared.fallback:
            warnings.append(self.shared.fallback)
        flat = [name for name, fit in self.fits.items() if not shows_growth(fit.data)]
        if flat:
            warnings.append(
                f"No reliability growth yet in {', '.join(flat)}: those totals lean on the others and the priors."
            )
        warnings += [f"{name}: {c.verdict}" for name, fit in self.fits.items() for c in fit.check() if not c.ok]
        return warnings if self.diagnose().ok else [*warnings, self.diagnose().verdict]

    def prior_for_next(self, size: float | None = None) -> dict[str, Prior]:
        """Priors for a new release of the same model, with time and effort in the same units.

        Parameters
        ----------
        size
            The new release's size, if the earlier ones had sizes.

        Returns
        -------
        dict
            A Prior for each parameter.
        """
        if (size is None) != (self.sizes is None):
            raise DataError("Give the new release a size if, and only if, the earlier ones had sizes.")
        flat = self.shared.flat
        priors = {}
        for name, parameter in self._first.spec.informed.parameters.items():
            centre = flat[f"{name}_centre"]
            if name == "m" and self.sizes and size is not None:
                centre = centre + flat["size_exponent"] * log_sizes(self.sizes, [size])[0]
            spread = np.sqrt(centre.var() + np.mean(flat[f"{name}_spread"] ** 2))
            priors[name] = Prior(LAWS[parameter.support], mu=centre.mean(), sigma=spread)
        return priors

    def arguments_for_next(self, data: Data, size: float | None = None) -> dict[str, Any]:
        """The keyword arguments of `fit` for a new release: this fit's model, likelihood and options, and its priors.

        Parameters
        ----------
        data
            The new release's data.
        size
            The new release's size, if the earlier ones had sizes.

        Returns
        -------
        dict
            Keyword arguments.
        """
        spec = self._first.spec
        theirs = self._first.data.about.unit
        if theirs and data.about.unit not in ("", theirs):
            raise DataError(f"The earlier releases count time in {theirs}s, and this one in {data.about.unit}s.")
        return {
            "model": spec.name,
            "likelihood": spec.law.name,
            "priors": self.prior_for_next(size),
            **spec.options,
        }

    def summary(
        self, prob: float = 0.9, *, successive: bool | None = None, **target: Unpack[DecisionKeywords]
    ) -> Overview:
        """The answers with their caveats.

        Parameters
        ----------
        prob
            The probability that an interval holds.
        successive
            As for `decide`.
        **target
            A release target and a plan, as for `release_time`.

        Returns
        -------
        Overview
            It prints as text, shows in a notebook, and has `to_dict` and `to_frame`.
        """
        if successive is None:
            successive = self._are_successive
        plan = plan_of(target)
        switches = {name: plan.pop(name) for name in ("field", "second_wave") if name in plan}
        fits = self.fits
        if switches or successive != self._are_successive:
            fits = {name: fit.switched(**switches) for name, fit in self._apart.items()}
            if not successive:
                fits = as_one_release(fits)
        forecasters = {name: fit.forecaster(**plan) for name, fit in fits.items()}
        judged = latest(list(self.fits)) if successive else None
        return Overview(
            forecasters=forecasters,
            prob=prob,
            target=target,
            warnings=self.warnings,
            diagnosis=self.diagnose(),
            has_sizes=bool(self.sizes),
            sampling=self.sampling,
            latest=judged,
        )

    def decide(
        self,
        costs: Costs | None = None,
        *,
        prob: float = 0.9,
        successive: bool | None = None,
        **target: Unpack[TargetOptions],
    ) -> Decision:
        """Ship now, or not? A target on modules is on their sum, and one on successive releases is on the latest.

        Parameters
        ----------
        costs
            What testing and faults cost.
        prob
            The probability that an interval holds.
        successive
            Whether they are successive releases. By default they are if they were split by version, or are named so.
        **target
            A release target and a plan, as for `release_time`.

        Returns
        -------
        Decision
            Its `terms` say which was judged.
        """
        decision = self.summary(prob, successive=successive, costs=costs, **target).decision
        warn(*decision.release_time.notes)
        return decision

    def headline(self, prob: float = 0.9) -> str:
        """The faults found and left in the whole.

        Parameters
        ----------
        prob
            The probability that an interval holds.

        Returns
        -------
        str
            Two sentences.
        """
        return self.summary(prob).headline

    def table(self, prob: float = 0.9) -> pd.DataFrame:
        """Faults found and residual faults, for each release and for the whole.

        Parameters
        ----------
        prob
            The probability that an interval holds.

        Returns
        -------
        pandas.DataFrame
            A row for each release, and one for the whole.
        """
        return self.summary(prob).to_frame()

    @property
    def heading(self) -> list[str]:
        """The data and the model, a line each."""
        return self.summary().heading

    def sections(self, prob: float = 0.9, **target: Unpack[DecisionKeywords]) -> Sections:
        """The summary, in reading order.

        Parameters
        ----------
        prob
            The probability that an interval holds.
        **target
            A release target and a plan, as for `release_time`.

        Returns
        -------
        list
            Titles, each with sentences or a table.
        """
        return self.summary(prob, **target).sections()

    def to_dict(self, prob: float = 0.9, **target: Unpack[DecisionKeywords]) -> dict[str, Any]:
        """Plain data for JSON.

        Parameters
        ----------
        prob
            The probability that an interval holds.
        **target
            A release target and a plan, as for `release_time`.

        Returns
        -------
        dict
            The whole's answers, and each release's under `releases`.
        """
        return self.summary(prob, **target).to_dict()

    @cached_property
    def model(self) -> pm.Model:
        """The PyMC model, as `build_releases` gives it."""
        spec = self._first.spec
        releases = {name: fit.data for name, fit in self.fits.items()}
        curve = spec.curve.plain or spec.curve
        return assemble_hierarchy(
            specify_releases(releases, curve, spec.law, self.sizes, self._priors, spec.options), self.sizes
        )

    @cached_property
    def idata(self) -> xr.DataTree:
        """The draws, the data and the settings, as ArviZ takes them."""
        posterior = draws_group(self.shared.posterior)
        groups = {
            "posterior": posterior.assign(total_faults=self.total_faults(), residual_faults=self.residual_faults()),
            "sample_stats": draws_group(self.shared.stats),
            **{f"releases/{j}": fit.idata for j, fit in enumerate(self.fits.values())},
        }
        return tree_of(
            groups,
            {
                "kind": "releases",
                "names": list(self.fits),
                "sizes": self.sizes,
                "priors": {name: prior.to_dict() for name, prior in self._priors.items()},
                "sampler": self.shared.sampler,
                "fallback": self.shared.fallback,
                "sampling": asdict(self.sampling),
            },
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `load` opens.

        Parameters
        ----------
        path
            The file's name.
        """
        write_tree(self.idata, path)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "model"}

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def fit_releases(
    releases: Mapping[str, Data],
    model: Model = "weibull",
    likelihood: Likelihood = FOR_POOLING,
    *,
    sizes: Sizes = None,
    priors: Priors = None,
    seed: int | None = None,
    sampler: str = "auto",
    draws: int = 1000,
    chains: int = 4,
    nuts: Mapping[str, Any] | None = None,
    **options: Unpack[ModelOptions],
) -> Releases:
    """Fit several releases or modules together, with every parameter partly pooled.

    Parameters
    ----------
    releases
        Each release's data, by name.
    model
        A name from `models()`, or a Curve.
    likelihood
        A likelihood's name, or a Law.
    sizes
        Each release's size, such as its lines of code.
    priors
        The prior of a typical release's parameter, where it is not to be the default.
    seed
        The same seed gives the same result.
    sampler
        auto, which needs no compile and falls back to NUTS, or nuts.
    draws
        The number of draws in each chain.
    chains
        The number of independent runs.
    nuts
        Options for nutpie, as for `fit`.
    **options
        The model's options, as for `build`.

    Returns
    -------
    Releases
        Each one's fit, the whole, and priors for the next.
    """
    sampling = Sampling.checked(seed, sampler, draws, chains, nuts)
    specs = specify_releases(releases, model, likelihood, sizes, priors, options)
    with slow_work("Fitting") as step:
        shared, parts = sample_releases({name: spec.informed for name, spec in specs.items()}, sizes, sampling, step)
    problems = tuple(f"in the joint fit, {problem}" for problem in shared.diagnose().problems)
    fits = {}
    releases = _with_the_same_classes(releases)
    for j, (name, spec) in enumerate(specs.items()):
        diagnosis = replace(parts[name].diagnose(spec), inherited=problems)
        own = with_prior_only(spec, without_evidence(parts[name]), sampling.child(j))
        fits[name] = Fit(releases[name], spec, own, sampling.child(j), diagnosis)
    given = next(iter(specs.values())).given
    pooled = Releases(fits, shared, sizes, sampling, given)
    # Each release reports the law that the others give it, in place of the defaults it never used.
    for name, one in fits.items():
        one.spec = replace(one.spec, given={**one.spec.given, **pooled.prior_for_next(sizes[name] if sizes else None)})
    result = Releases(fits, shared, sizes, sampling, given)
    warn(*result.warnings)
    return result


def _with_the_same_classes(releases: Mapping[str, Data]) -> dict[str, Data]:
    """A class that one module has may yet show in another."""
    classes = tuple(sorted({name for data in releases.values() if data.bugs for name in data.bugs.classes}))
    copies = {name: copy.copy(data) for name, data in releases.items()}
    for data in copies.values():
        if data.bugs and data.bugs.classes:
            data.bugs = replace(data.bugs, classes=classes)
    return copies
