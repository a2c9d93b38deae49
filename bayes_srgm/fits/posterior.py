"""What every fit offers, whether of one model or of an ensemble."""

import os
from abc import abstractmethod
from typing import Any, Unpack

import xarray as xr

from bayes_srgm.data.faults import When
from bayes_srgm.decisions.costs import Costs, cost_at
from bayes_srgm.decisions.release_time import Aim, ReleaseTime, Target, find_release_time
from bayes_srgm.errors import warn
from bayes_srgm.fits.storage import write_tree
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
        reliability of 0.9 over one interval.

        Parameters
        ----------
        costs
            Aim for the least expected cost.
        **target
            `reliability` over a `mission`, or at most `residual` faults with a `confidence` (by default 0.9); the
            `horizon`, which is the latest time to consider; and a plan, as for `forecast`.

        Returns
        -------
        ReleaseTime
            The time to choose, and the draws of the time at which the target is met.
        """
        release = find_release_time(self, costs, **target)
        warn(*release.notes)
        return release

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

    def __getstate__(self) -> dict[str, Any]:
        """Graphs and simulated futures are made again when they are needed."""
        return {name: value for name, value in vars(self).items() if name not in ("_evaluator", "_futures")}

    def __repr__(self) -> str:
        return f"<Fit of {self.label} to {self.data.about.name}: {self.data.describe()}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
