"""A posterior under one plan and for some classes of fault. Every answer, and so every decision, reads one of these."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from bayes_srgm.components.field import Field, Flow, field_among, flow_among
from bayes_srgm.data.base import Times
from bayes_srgm.data.faults import Data
from bayes_srgm.data.numbers import as_numbers
from bayes_srgm.data.plan import Plan
from bayes_srgm.data.severity import Severity, chosen_classes
from bayes_srgm.data.trend import FaultsWithoutGrowth, without_growth
from bayes_srgm.doubts import Doubt
from bayes_srgm.errors import DataError, warn
from bayes_srgm.forecasting.backlog import LAGS
from bayes_srgm.forecasting.posterior import Posterior
from bayes_srgm.forecasting.scenario import Scenario
from bayes_srgm.forecasting.simulator import MemberSimulator
from bayes_srgm.model.fixing import followed
from bayes_srgm.model.mean_value import mean_slope, mean_value
from bayes_srgm.priors.prior import Prior
from bayes_srgm.wording import option

_MOST_CELLS = 400_000

type FieldUse = float | Prior | None


class Planned(TypedDict, total=False):
    """The keyword arguments that any question takes. `Fit.forecast` describes them."""

    effort: ArrayLike | None
    covariates: Mapping[str, ArrayLike] | None
    new_code: ArrayLike | None
    severity: Severity
    second_wave: bool | None
    field: Any


def use_after_release(lifetime: float | None, field_use: FieldUse) -> float:
    """The length of testing that would show as many faults as the lifetime does.

    A field use that is uncertain is left to each draw: see `Forecaster.with_field_use`.
    """
    if isinstance(field_use, Prior):
        if field_use.support[0] < 0 or field_use.is_discrete:
            raise DataError(
                "Field use needs a continuous prior on numbers above 0, such as Prior.between(0.1, 2), not "
                f"{field_use}."
            )
        field_use = 1.0
    for name, value in (("lifetime", lifetime), ("field use", field_use)):
        if value is not None and not (isinstance(value, int | float | np.number) and value >= 0):
            raise DataError(f"The {name} must be a number, 0 or above; got {value!r}.")
    if field_use is not None and not (0 < field_use < np.inf and lifetime is not None and lifetime < np.inf):
        raise DataError(
            "Field use must be above 0, and needs a finite lifetime: in the end, any use shows every fault."
        )
    return np.inf if lifetime is None else lifetime * (field_use or 1)


@dataclass(frozen=True)
class Forecaster:
    """The forecasts of one posterior under one scenario.

    Times are arrays on the data's axis, and answers are draw by time. A `use` is a lifetime in the field, given as the
    length of testing that would show as many faults.
    """

    posterior: Posterior
    scenario: Scenario

    @classmethod
    def of(cls, posterior: Posterior, severity: Severity, planned: Mapping[str, Any]) -> Forecaster:
        """The forecaster for a user's classes of severity, and the keyword arguments of a plan."""
        plan = Plan.of(posterior.data, posterior.specifications[0].curve.columns, planned)
        return cls(posterior, Scenario(plan)).of_severity(severity)

    def of_severity(self, severity: Severity) -> Forecaster:
        """The same, counting only these classes of fault."""
        return self._under(severity=chosen_classes(self.data.bugs, severity))

    def with_field_use(self, field_use: FieldUse) -> Forecaster:
        """The same, with an uncertain field use if that is a prior. A number is instead part of each `use`."""
        if self.field and not self.flow and field_use not in (None, 1):
            raise DataError(f"The field model has learned how hard the field is, so leave out {option('field_use')}.")
        return self._under(field_use=field_use if isinstance(field_use, Prior) else None)

    def without_plan(self) -> Forecaster:
        """The same, with testing going on at its recent pace."""
        return self._under(plan=Plan(self.data))

    def _under(self, **changes: Any) -> Forecaster:
        return Forecaster(self.posterior, self.scenario._replace(**changes))

    @property
    def data(self) -> Data:
        """The data as it was given."""
        return self.posterior.data

    @property
    def plan(self) -> Plan:
        """How testing goes on."""
        return self.scenario.plan

    @property
    def severity(self) -> tuple[str, ...] | None:
        """The classes of fault that count; None for all of them."""
        return self.scenario.severity

    @property
    def field(self) -> Field | None:
        """The field model, if the fit has one."""
        return field_among(self.posterior.components)

    @property
    def flow(self) -> Flow | None:
        """The field model, if it is that of a project that never stops."""
        return flow_among(self.posterior.components)

    @property
    def field_use_quantiles(self) -> np.ndarray:
        """Evenly spaced quantiles of an uncertain field use; otherwise the one value 1."""
        prior = self.scenario.field_use
        if prior:
            return np.quantile(prior.draw(2000), np.arange(0.01, 1, 0.02))
        return np.ones(1)

    @property
    def counted_data(self) -> Data:
        """The data of the faults that count."""
        return self.data.of_severity(self.severity)

    @property
    def found_so_far(self) -> int:
        """The number of faults that count and have been found."""
        return self.counted_data.total

    @property
    def reference(self) -> Forecaster:
        """Itself. A decision reads one data set as a `ModuleSum` of one module."""
        return self

    @property
    def modules(self) -> list[Forecaster]:
        """Itself alone, as for `reference`."""
        return [self]

    @property
    def now(self) -> np.ndarray:
        """The end of the data, as an array of one time."""
        return np.array([self.data.end])

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """The doubts about the data and the fit."""
        return self.posterior.doubts

    def faults_without_growth(self) -> list[FaultsWithoutGrowth]:
        """The kinds of fault that count and are not yet coming more slowly.

        A field model was learned on ship days, most of which show no growth, so it needs none. Nor does a fit that
        knows which faults were found again.
        """
        if self.field or self.posterior.has_overlap:
            return []
        return without_growth(self.data, self.severity)

    def times_of(self, when: Times | None) -> np.ndarray:
        """Times or dates from now on, as numbers on the data's axis. None stands for now."""
        times = self.data.times_of(when)
        if self._is_inside_data(times).any():
            now = self.data.moment_in_words(self.data.end)
            raise DataError(f"Give a time at or after the end of the data, {now}; times count from the start.")
        return np.maximum(times, self.data.end)

    def found(self, times: np.ndarray) -> np.ndarray:
        """The faults that testing finds from now until each time."""
        return self._simulated(MemberSimulator.found, times)

    def expected(self, times: np.ndarray) -> np.ndarray:
        """The mean of `found` for each draw."""
        return self._simulated(MemberSimulator.expected, times)

    def escapes(self, times: np.ndarray, use: float = np.inf) -> np.ndarray:
        """The faults that would show within `use` of a release at each time."""
        if np.isinf(use):
            self.posterior.require_total()
            if not self.severity and (times == self.data.end).all():
                return np.tile(self.posterior.residual[:, None], times.size)
        elif np.isinf(times).any():
            raise DataError("A lifetime starts at a release, so it needs a finite time.")
        return self._simulated(MemberSimulator.escaping, times, use)

    def out_of_reach(self, use: float) -> np.ndarray:
        """The escapes that no more of this testing would prevent, under a field model."""
        return self.posterior.ask(lambda simulator: simulator.out_of_reach(use, self.scenario))

    def expected_in_use(self, times: np.ndarray, use: float) -> np.ndarray:
        """The failures expected within `use` of a release at each time, with those that later fixes add."""
        return self._simulated(MemberSimulator.expected_in_use, times, use)

    def reliability(self, times: np.ndarray, mission: float) -> np.ndarray:
        """The chance of no failure within `mission` of a release at each time."""
        length = mission if mission == np.inf else as_numbers([mission], "mission lengths")[0]
        return self._simulated(MemberSimulator.reliability, times, length)

    def intensity(self, times: np.ndarray) -> np.ndarray:
        """The failure intensity: the curve's slope inside the data, and the forecast's rate from its end on."""
        inside = self._is_inside_data(times)
        values = np.empty((self.posterior.size, times.size))
        if inside.any():
            values[:, inside] = self._of_curves(mean_slope, times[inside])
        if not inside.all():
            later = np.maximum(times[~inside], self.data.end)
            values[:, ~inside] = self._simulated(MemberSimulator.intensity, later)
        return values

    def mean_value(self, times: np.ndarray) -> np.ndarray:
        """The mean value function m(t), at any times."""
        return self._of_curves(mean_value, times)

    def log_score(self, times: np.ndarray, faults: int) -> float:
        """The log of the forecast's probability that testing finds exactly this many faults by a time."""
        terms = self._simulated(MemberSimulator.log_score, times, faults)
        return float(logsumexp(terms) - np.log(terms.size))

    def time_to_residual(self, most: int, grid: np.ndarray) -> np.ndarray | None:
        """Each draw's time at which at most `most` faults remain; None if that number can rise again.

        It can if a plan adds faults, or if a field model follows the recent faults.
        """
        if self.field or self.posterior.ask(lambda simulator: simulator.adds_faults(self.plan)).any():
            return None
        self.posterior.require_total()
        return self.posterior.ask(lambda simulator: simulator.time_to_residual(most, grid, self.scenario))

    def open_faults(self, times: np.ndarray) -> np.ndarray:
        """The bugs that will have been reported and not yet resolved at each time."""
        if np.isinf(times).any():
            raise DataError("In the end every bug is resolved; ask about a finite time.")
        cells = times.size * self.posterior.size
        lots = np.array_split(times, min(1 + cells // _MOST_CELLS, times.size))
        key = ("open", *times.tolist(), self.scenario.key)
        counts = self.posterior.remembered(key, lambda: np.hstack([self._open_at(lot) for lot in lots]))
        warn(*self.posterior.fixing_warnings)
        return counts

    def _is_inside_data(self, times: np.ndarray) -> np.ndarray:
        return times < self.data.end * (1 - 1e-12)

    def _simulated(self, method: Callable[..., np.ndarray], times: np.ndarray, *arguments: float) -> np.ndarray:
        """What a method of MemberSimulator gives for every draw under this scenario, unless it is known already."""

        def of_simulator(simulator: MemberSimulator) -> np.ndarray:
            return method(simulator, times, *arguments, self.scenario)

        key = (method, *times.tolist(), arguments, self.scenario.key)
        return self.posterior.remembered(key, lambda: self.posterior.ask(of_simulator))

    def _of_curves(self, function: Callable[..., np.ndarray], times: np.ndarray) -> np.ndarray:
        if self.severity:
            raise DataError(
                "The fitted curve is of all the faults, so it takes no severity. For a curve of some classes alone, "
                "fit data.of_severity(...)."
            )
        members = [member for member in self.posterior.members if member.size]
        return self.posterior.mixed([function(member.spec, member.draws, self.plan, times) for member in members])

    def _open_at(self, times: np.ndarray) -> np.ndarray:
        lag_edges = times[:, None] - (times[:, None] - self.data.end) * LAGS
        expected = self.of_severity(None).expected(lag_edges.ravel())
        arriving = -np.diff(expected.reshape(len(expected), times.size, -1))
        classes = followed(self.data).classes
        if classes:
            new = self._under(severity=classes)._simulated(MemberSimulator.found_of_each_class, times)
        else:
            new = self.found(times)[..., None]
        if self.severity:
            counted = [classes.index(name) for name in self.severity]
        else:
            counted = list(range(new.shape[2]))
        backlog = self.posterior.backlog
        return np.sum([backlog.open_at(kind, times, new[..., kind], arriving) for kind in counted], axis=0)
