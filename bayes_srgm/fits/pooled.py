"""Several releases or modules fitted together, and the prior that they give a new one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from bayes_srgm.curves.prior import Prior
from bayes_srgm.curves.registry import Model, ModelOptions
from bayes_srgm.data.faults import Data
from bayes_srgm.data.trend import shows_growth
from bayes_srgm.decisions.targets import Target
from bayes_srgm.errors import DataError, warn
from bayes_srgm.fits.single import Fit
from bayes_srgm.fits.storage import draws_group, tree_of, write_tree
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.pooling import sample_releases
from bayes_srgm.inference.sampling import Draws, Sampling
from bayes_srgm.laws.known import FOR_POOLING, Likelihood
from bayes_srgm.model.hierarchy import LAWS, Sizes, log_sizes, specify_releases
from bayes_srgm.model.specification import Priors
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.parallel import slow_work
from bayes_srgm.summary.findings import residual_in_words
from bayes_srgm.summary.sections import Sections, sections_as_html, sections_as_text
from bayes_srgm.wording import figure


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

    def __init__(self, fits: Mapping[str, Fit], shared: Draws, sizes: Sizes, sampling: Sampling) -> None:
        self.fits, self.shared, self.sampling = dict(fits), shared, sampling
        self.sizes = None if sizes is None else {name: float(sizes[name]) for name in fits}
        self._first = next(iter(self.fits.values()))

    def total_faults(self) -> xr.DataArray:
        """Of the whole."""
        return xr.concat([fit.total_faults() for fit in self.fits.values()], "release").sum("release")

    def residual_faults(self) -> xr.DataArray:
        """Of the whole."""
        return xr.concat([fit.residual_faults() for fit in self.fits.values()], "release").sum("release")

    def diagnose(self) -> Diagnosis:
        """How the sampling went, for the shared parameters and each release's own."""
        shared = self.shared.diagnose()
        tables = {"shared": shared.table} | {name: fit.diagnose().table for name, fit in self.fits.items()}
        return replace(shared, table=pd.concat(tables))

    @property
    def warnings(self) -> list[str]:
        """What went wrong in fitting, or speaks against the model."""
        flat = [name for name, fit in self.fits.items() if not shows_growth(fit.data)]
        found = [f"No reliability growth yet in {', '.join(flat)}: those totals lean on the others and the priors."]
        misfits = [f"{name}: {c.verdict}" for name, fit in self.fits.items() for c in fit.check() if not c.ok]
        read = list(dict.fromkeys(doubt for fit in self.fits.values() for doubt in fit.data.about.warnings))
        read += [self.shared.fallback] * bool(self.shared.fallback)
        return read + found * bool(flat) + misfits + ([] if self.diagnose().ok else [self.diagnose().verdict])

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
        flat, priors = self.shared.flat, {}
        for name, parameter in self._first.spec.parameters.items():
            centre = flat[f"{name}_centre"]
            if name == "m" and self.sizes and size is not None:
                centre = centre + flat["size_exponent"] * log_sizes(self.sizes, [size])[0]
            spread = np.sqrt(centre.var() + np.mean(flat[f"{name}_spread"] ** 2))
            priors[name] = Prior(LAWS[parameter.support], mu=centre.mean(), sigma=spread)
        return priors

    def arguments_for_next(self, data: Data, size: float | None = None) -> dict[str, Any]:
        """For `fit(data, **arguments)`: this fit's model, likelihood and options, with `prior_for_next`.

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
        spec, theirs = self._first.spec, self._first.data.about.unit
        if theirs and data.about.unit not in ("", theirs):
            raise DataError(f"The earlier releases count time in {theirs}s, and this one in {data.about.unit}s.")
        return {
            "model": spec.name,
            "likelihood": spec.law.name,
            "priors": self.prior_for_next(size),
            **spec.options,
        }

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
        found = sum(fit.data.total for fit in self.fits.values())
        left = residual_in_words(interval(self.residual_faults(), prob), prob)
        return f"Testing has found {found:,} faults in all. {left}"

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
        rows = [(fit.data.total, *interval(fit.residual_faults(), prob)) for fit in self.fits.values()]
        rows.append((sum(row[0] for row in rows), *interval(self.residual_faults(), prob)))
        return pd.DataFrame(rows, [*self.fits, "whole"], ["found", "median", "lower", "upper"])

    @property
    def heading(self) -> list[str]:
        """The data and the model, a line each."""
        read = [f"{name}: {fit.data.about.understood or fit.data.describe()}" for name, fit in self.fits.items()]
        return [*read, f"Model: {self._first.label}, partly pooled{', with sizes' * bool(self.sizes)}."]

    def sections(self, prob: float = 0.9, **target: Unpack[Target]) -> Sections:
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
        decided = {name: fit.decide(prob=prob, **target) for name, fit in self.fits.items()}
        advice = [f"{name}: {one.verdict} {one.reason} {one.next_step} {one.terms[0]}" for name, one in decided.items()]
        advice += [one.terms[1] for one in decided.values() if one.is_placeholder][:1]
        assumed = [f"{name}: {line}" for name, fit in self.fits.items() for line in fit.assumptions()]
        columns = ["Found", "Left, middle estimate", f"{prob * 100:g}% range from", "to"]
        every: Sections = [
            ("Decision", advice),
            ("What to distrust", self.warnings),
            ("Answers", self.table(prob).map(figure).set_axis(columns, axis=1)),
            ("Checks", [self.diagnose().verdict]),
            (
                "Assumptions",
                [
                    *assumed,
                    "All share one kind of curve. Analysing each on its own, with several curves, would give "
                    "wider ranges.",
                ],
            ),
        ]
        return [(title, body) for title, body in every if len(body)]

    def to_dict(self, prob: float = 0.9, **target: Unpack[Target]) -> dict[str, Any]:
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

        def counts(source: Fit | Releases) -> dict[str, Any]:
            return {
                "total_faults": interval(source.total_faults(), prob).to_dict(),
                "residual_faults": interval(source.residual_faults(), prob).to_dict(),
            }

        each = {
            name: counts(fit)
            | {
                "release_time": fit.release_time(**target).to_dict(prob),
                "data": fit.data.to_summary(),
                "decision": fit.decide(prob=prob, **target).to_dict(),
            }
            for name, fit in self.fits.items()
        }
        checked = {"diagnostics": self.diagnose().to_dict(), "warnings": self.warnings}
        return counts(self) | checked | {"releases": each, "model": self._first.label, "interval_probability": prob}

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

    def __repr__(self) -> str:
        return sections_as_text(self.heading, self.sections())

    def _repr_html_(self) -> str:
        return sections_as_html(self.heading, self.sections())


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
    how = Sampling.checked(seed, sampler, draws, chains, nuts)
    specs = specify_releases(releases, model, likelihood, sizes, priors, options)
    with slow_work("Fitting") as step:
        shared, parts = sample_releases(specs, sizes, how, step)
    problems = tuple(f"in the joint fit, {problem}" for problem in shared.diagnose().problems)
    fits = {}
    for j, (name, spec) in enumerate(specs.items()):
        diagnosis = replace(parts[name].diagnose(spec), inherited=problems)
        fits[name] = Fit(releases[name], spec, parts[name], how.child(j), diagnosis)
    result = Releases(fits, shared, sizes, how)
    # Each release reports the law that the others give it, in place of the defaults it never used.
    for name, one in fits.items():
        one.spec = replace(one.spec, given=result.prior_for_next(sizes[name] if sizes else None))
    warn(*result.warnings)
    return result
