"""What every fit offers, whether of one model or of an ensemble."""

import os
from abc import abstractmethod
from typing import Any, Unpack

import xarray as xr

from bayes_srgm.data.faults import When
from bayes_srgm.decisions.costs import Costs
from bayes_srgm.decisions.decision import Decision, decide
from bayes_srgm.decisions.release_time import ReleaseTime, find_release_time
from bayes_srgm.decisions.targets import Aim, Target, cost_at
from bayes_srgm.errors import warn
from bayes_srgm.fits.storage import data_group, draws_group, write_tree
from bayes_srgm.forecasting.forecaster import Planned, Times
from bayes_srgm.summary.findings import Summary, summarise
from bayes_srgm.summary.subject import Subject


class Posterior(Subject):
    @property
    @abstractmethod
    def idata(self) -> xr.DataTree:
        """The draws, the data and the settings, as ArviZ takes them."""

    def cost(self, costs: Costs, at: Times, **plan: Unpack[Planned]) -> xr.DataArray:
        """The expected total cost of releasing at a time.

        Parameters
        ----------
        costs
            What testing and faults cost.
        at
            A time or a date of release, or several.
        **plan
            `effort` and `covariates` to come, as for `forecast`.

        Returns
        -------
        xarray.DataArray
            Draws over chain and draw, and over time if several times were given.
        """
        return cost_at(self, costs, at, **plan)

    def release_time(self, costs: Costs | None = None, **target: Unpack[Aim]) -> ReleaseTime:
        """When one target will be met: the least cost, a reliability, or a number of faults left.

        The default is that at most 5% as many faults remain as have been found. With no total, it is a
        reliability of 0.9 over one interval. On the default fit, a number of faults within a `lifetime` allows for a
        second wave of faults, unless `second_wave=False`.

        Parameters
        ----------
        costs
            Aim for the least expected cost.
        **target
            At most `residual` faults or `open_faults`,
            with a `confidence` (by default 0.9), or a `reliability` over a `mission`;
            `lifetime` and `field_use`, as for `residual_faults`; the `horizon`, which is the latest time to consider;
            and a plan, as for `forecast`.

        Returns
        -------
        ReleaseTime
            The time to choose, and the draws of the time at which the target is met.
        """
        release = find_release_time(self, {"costs": costs, **target})
        warn(*release.notes)
        return release

    def decide(self, costs: Costs | None = None, *, prob: float = 0.9, **target: Unpack[Aim]) -> Decision:
        """Ship now, or not?

        With no target, a placeholder is used: with 90% confidence, at most 10% as many faults escape as have been
        found, over a lifetime as long as testing has run.

        Parameters
        ----------
        costs
            Stop when more testing would cost more than it saves.
        prob
            The probability that an interval holds.
        **target
            A release target and a plan, as for `release_time`.

        Returns
        -------
        Decision
            Yes or no, why, when to look again, and a table of later times.

        Examples
        --------
        >>> decision = srgm.fit(srgm.load_dataset("ohba"), seed=1).decide(residual=5, lifetime=26)
        >>> decision.ship
        False
        """
        decision = decide(self, {"costs": costs, **target}, prob)
        warn(*decision.release_time.notes)
        return decision

    def summary(self, prob: float = 0.9, *, until: When | None = None, **target: Unpack[Target]) -> Summary:
        """The answers with their caveats.

        Parameters
        ----------
        prob
            The probability that an interval holds.
        until
            The end of the forecast; by default, a fifth as long again as the data.
        **target
            A release target and a plan, as for `release_time`.

        Returns
        -------
        Summary
            It prints as text, shows in a notebook, and has `to_dict` and `to_frame`.
        """
        return summarise(self, prob, until, target)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `load` and ArviZ open. An interrupted save leaves the old file whole.

        Parameters
        ----------
        path
            The file's name.
        """
        write_tree(self.idata, path)

    def _data_groups(self) -> dict[str, xr.Dataset]:
        """The data as it was given and as it was fitted, and the draws of the time to fix."""
        groups = {"constant_data": data_group(self.data), "fitted_data": data_group(self.specifications[0].data)}
        if self._follows_fixes:
            groups |= {
                "fixing/posterior": draws_group(self._fixing.posterior),
                "fixing/sample_stats": draws_group(self._fixing.stats),
            }
        return groups

    def __getstate__(self) -> dict[str, Any]:
        """Graphs and simulated futures are made again when they are needed."""
        return {name: value for name, value in vars(self).items() if name not in ("_evaluator", "_futures")}

    def __repr__(self) -> str:
        return f"<Fit of {self.label} to {self.data.about.name}: {self.data.describe()}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
