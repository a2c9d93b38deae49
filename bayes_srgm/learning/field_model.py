"""Learning what escapes after release, from a team's earlier releases."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy.special import logit

from bayes_srgm.components.field import HALF_YEAR, track_record
from bayes_srgm.components.field_priors import FAMILIES, OF_A_FLOW, EarlierRelease, FieldPriors, shipped_field
from bayes_srgm.components.recent_faults import weeks_a_unit
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, FitError, warn
from bayes_srgm.fits.storage import draws_group
from bayes_srgm.inference.diagnosis import Diagnosis
from bayes_srgm.inference.sampling import Draws, Sampling, by_nuts, sample_density
from bayes_srgm.laws.registry import FOR_THE_ENSEMBLE
from bayes_srgm.learning.ship_days import ShipDay, as_they_stood, ship_days
from bayes_srgm.model.after_release import USUAL_RECENT, team_model, teams_model
from bayes_srgm.model.graphs import Density, Graphs
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.parallel import Workers, run_tasks
from bayes_srgm.priors.prior import Prior
from bayes_srgm.wording import printable

_UNLINKED: dict[str, Any] = {"LogNormal": np.log, "LogitNormal": logit, "Normal": np.asarray}
CURVE_OF_A_FLOW = "power-law"
"""It can rise or fall, and has no total. It only describes the past."""
_REPLAYED = 6
# The growth curve gives about a twentieth of a forecast on the ship day, so one stands in for the ensemble.
_REPLAYED_CURVE = "weibull"
_REPLAYED_INTERVALS = 25
_LEAST_WEEKS_REPLAYED = 4


class FieldModel(FieldPriors):
    """What `learn_field` gives, for `field=` of `fit` or `build`. `FieldModel.load` opens a saved one.

    Attributes
    ----------
    priors
        For the next release.
    usual_recent
        The recent faults of a release to which `level` applies as it is.
    wander
        The deviation of the log of the level over a year.
    earlier
        The releases that it was learned from, oldest first.
    learned_from
        Their last date, any that were left out, their usual weekly effort, any warnings, and the credit
        for the starting priors.
    """

    @cached_property
    def model(self) -> pm.Model:
        """The PyMC model of the earlier releases. It observes the faults `escaped` from each, and their `timing`."""
        return team_model(self._start, self.earlier)

    @property
    def _start(self) -> FieldPriors:
        """The priors that were shipped when it was learned."""
        if "start" not in self.learned_from:
            return self
        priors = {name: Prior.from_dict(fields) for name, fields in self.learned_from["start"].items()}
        return FieldPriors(priors, USUAL_RECENT, self.wander, (), {})

    @cached_property
    def _sampled(self) -> tuple[Draws, Diagnosis]:
        return _sample(self.model, Sampling(self.learned_from.get("seed", 0)))

    @cached_property
    def idata(self) -> xr.DataTree:
        """The draws of that model, as ArviZ and `pm.sample_posterior_predictive` take them."""
        return xr.DataTree.from_dict({"posterior": draws_group(self._sampled[0].posterior)})

    def diagnose(self) -> Diagnosis:
        """R-hat and effective sample size, with a verdict."""
        return self._sampled[1]

    @property
    def table(self) -> pd.DataFrame:
        """The faults that each earlier release found before its ship day, and those that escaped in up to 26 weeks.

        The latest also have the forecast that would have been made on their ship day.
        """
        return track_record(self.earlier)

    def __getstate__(self) -> dict[str, Any]:
        """A PyMC model cannot be sent to a worker, so it is made again when it is needed."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    def __repr__(self) -> str:
        if self.earlier:
            table = f"\n\n{self.table.round().to_string(na_rep='', float_format='%.0f')}"
        else:
            table = ""
        return printable(textwrap.fill(self.verdict, 100) + table)

    def _repr_html_(self) -> str:
        table = self.table.to_html(na_rep="", float_format="{:.0f}".format) if self.earlier else ""
        return f"<p>{html.escape(self.verdict)}</p>{table}"


def learn_field(earlier: Mapping[str, Data] | None = None, *, seed: int | None = 1, workers: Workers = 1) -> FieldModel:
    """Learn what escapes after release from a team's earlier releases, pooled with other teams'.

    Parameters
    ----------
    earlier
        Counts by name, oldest first. Each knows when it was `released`, and runs on past that. With none, the model
        is the shipped prior. The cycles that `read_groups` gives for bugs with no versions have priors of their own.
    seed
        The same seed gives the same result.
    workers
        A number of processes or a Dask client. The default is one, since more take too long to start.

    Returns
    -------
    FieldModel
        Give it to `fit` as `field=`.

    Examples
    --------
    >>> fit = srgm.fit(srgm.load_dataset("ohba"), field=srgm.learn_field(), seed=1)
    >>> bool((fit.residual_faults(lifetime=26) <= fit.residual_faults()).all())
    True
    """
    sampling = Sampling.checked(seed)
    days, left_out = ship_days({} if earlier is None else earlier, sampling.seed)
    are_cycles = {data.about.usual_cycle is not None for data in (earlier or {}).values()}
    if len(are_cycles) > 1:
        raise DataError("Some of these releases are cycles of a whole project, and others are versions; give one kind.")
    start = shipped_field(of_flow=True in are_cycles)
    learned = learned_from(start, as_they_stood(days), sampling)
    about = {**learned.learned_from, "left_out": left_out}
    if days:
        about["through"] = max(day.data.date_of(day.data.end) or "" for day in days) or None
        about["weekly_effort"] = days[0].weekly_effort
    elif left_out:
        about["warnings"] = ["None of the earlier releases could be used, so the field model is that of other teams."]
    records, failures = _with_forecasts(start, days, sampling, workers)
    if failures:
        about["warnings"] = [*about["warnings"], *failures]
    result = replace(learned, earlier=records, learned_from=about)
    vars(result).update({name: value for name, value in vars(learned).items() if name in ("model", "_sampled")})
    warn(*about.get("warnings", ()))
    return result


def _sample(model: pm.Model, sampling: Sampling) -> tuple[Draws, Diagnosis]:
    return sample_density(Density("The field model", Graphs(model)), lambda: model, sampling)


def _normal_on_its_scale(name: str, values: np.ndarray) -> Prior:
    return Prior(FAMILIES[name], mu=float(values.mean()), sigma=float(values.std()))


def learned_from(start: FieldPriors, earlier: Sequence[EarlierRelease], sampling: Sampling) -> FieldModel:
    """The posterior, as a prior for each parameter."""
    if not earlier:
        return FieldModel(start.priors, start.usual_recent, start.wander, (), start.learned_from)
    model = team_model(start, earlier)
    draws, diagnosis = _sample(model, sampling)
    values = {name: _UNLINKED[FAMILIES[name]](draws.flat[name]) for name in start.priors}
    size = 0.0
    if not start.is_flow:
        # At this size of release, the level and the effect of size are uncorrelated, so their priors can stand apart.
        covariance = np.cov(values["level"], values["size_effect"])
        size = -covariance[0, 1] / covariance[1, 1]
        values["level"] = values["level"] + size * values["size_effect"]
    warnings = [
        f"On the field model: {line}" for line in (draws.fallback, "" if diagnosis.ok else diagnosis.verdict) if line
    ]
    about = {
        **start.learned_from,
        "start": {name: prior.to_dict() for name, prior in start.priors.items()},
        "seed": sampling.seed,
        "warnings": warnings,
        "problems": list(diagnosis.problems),
    }
    priors = {name: _normal_on_its_scale(name, own) for name, own in values.items()}
    learned = FieldModel(priors, start.usual_recent * math.exp(size), start.wander, tuple(earlier), about)
    vars(learned).update(model=model, _sampled=(draws, diagnosis))
    return learned


def _with_forecasts(
    start: FieldPriors, days: list[ShipDay], sampling: Sampling, workers: Workers
) -> tuple[tuple[EarlierRelease, ...], list[str]]:
    """The records, of which the latest gain the forecast of their own ship day; and a sentence on each that failed."""
    records = list(as_they_stood(days))
    replayed = [number for number, record in enumerate(records) if record.weeks >= _LEAST_WEEKS_REPLAYED][-_REPLAYED:]
    tasks = {
        number: (
            start,
            as_they_stood(days, days[number].age),
            days[number],
            min(records[number].weeks, HALF_YEAR),
            replace(sampling.child(number), chains=2, draws=800),
        )
        for number in replayed
    }
    forecasts = dict(run_tasks(_forecast_on_ship_day, tasks, workers, "Earlier releases")) if tasks else {}
    failures = []
    for number in replayed:
        records[number] = records[number]._replace(forecast=forecasts[number])
        if not forecasts[number]:
            failures.append(f"The testing of {records[number].name} could not be fitted, so it has no forecast.")
    return tuple(records), failures


def _forecast_on_ship_day(
    start: FieldPriors, before: Sequence[EarlierRelease], day: ShipDay, weeks: float, sampling: Sampling
) -> tuple[float, ...]:
    """The median and 90% interval of a release's escapes in so many weeks; empty if its fit fails."""
    then = learned_from(start, before, sampling)
    then = replace(then, learned_from={**then.learned_from, "weekly_effort": day.weekly_effort})
    recipe = replace(
        day.recipe,
        model=CURVE_OF_A_FLOW if start.is_flow else _REPLAYED_CURVE,
        likelihood=FOR_THE_ENSEMBLE,
        options={"field": then, "intervals": _REPLAYED_INTERVALS},
    )
    try:
        fit = recipe.fit(day.testing)
    except FitError:
        return ()
    escapes = fit.residual_faults(lifetime=weeks / weeks_a_unit(day.data))
    return tuple(map(float, interval(escapes)))


def starting_priors(
    teams: Mapping[str, Sequence[EarlierRelease]],
    sampling: Sampling,
    about: Mapping[str, Any],
    *,
    of_flows: bool = False,
) -> FieldPriors:
    """The field model for a team that is not among these, from a model of all of them."""
    # The teams' offsets are strongly correlated with their centre.
    draws = by_nuts(
        teams_model(teams, of_flows=of_flows), replace(sampling, nuts={"adaptation": "low_rank"}), thin=2, accept=0.98
    )
    shared = [name for name, values in draws.posterior.items() if values.ndim == 2]
    diagnosis = draws.diagnose(shared)
    if not diagnosis.ok:
        raise FitError(f"The model of all teams was not sampled soundly. {diagnosis.verdict}")
    flat = draws.flat
    priors = {}
    for name in OF_A_FLOW if of_flows else FAMILIES:
        centre = flat[f"{name}_centre"]
        spread = flat[f"{name}_spread"]
        priors[name] = Prior(
            FAMILIES[name], mu=float(centre.mean()), sigma=math.sqrt(centre.var() + np.mean(spread**2))
        )
    wander = float(np.sqrt(np.mean(flat["wander"] ** 2)))
    counted = {"other_releases": sum(map(len, teams.values())), **about}
    return FieldPriors(priors, USUAL_RECENT, wander, (), counted)
