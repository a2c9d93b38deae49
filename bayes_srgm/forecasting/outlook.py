"""A posterior under one plan and for some classes of fault. Every answer, and so every decision, reads one of these."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from bayes_srgm.components.field import Field, field_among
from bayes_srgm.curves.prior import Prior
from bayes_srgm.data.classes import Severity, chosen_classes
from bayes_srgm.data.faults import Data, Times, as_numbers
from bayes_srgm.data.plan import Plan
from bayes_srgm.data.trend import Lagging, without_growth
from bayes_srgm.errors import DataError, warn
from bayes_srgm.forecasting.backlog import LAGS
from bayes_srgm.forecasting.future import Future, Question
from bayes_srgm.forecasting.posterior import Posterior
from bayes_srgm.model.fixing import followed
from bayes_srgm.model.mean_value import mean_slope, mean_value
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

    A field use that is uncertain is left to each draw: see `Outlook.used`.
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
class Outlook:
    """Times are arrays on the data's axis, and answers are draw by time."""

    posterior: Posterior
    question: Question

    @classmethod
    def of(cls, posterior: Posterior, severity: Severity, planned: Mapping[str, Any]) -> Outlook:
        plan = Plan.of(posterior.data, posterior.specifications[0].curve.columns, planned)
        return cls(posterior, Question(plan)).of_severity(severity)

    def of_severity(self, severity: Severity) -> Outlook:
        return Outlook(self.posterior, self.question._replace(severity=chosen_classes(self.data.bugs, severity)))

    def used(self, field_use: FieldUse) -> Outlook:
        """With the field use of a question, if that is a prior. A number is part of the length of use."""
        if self.field and field_use not in (None, 1):
            raise DataError(f"The field model has learned how hard the field is, so leave out {option('field_use')}.")
        return Outlook(
            self.posterior, self.question._replace(field_use=field_use if isinstance(field_use, Prior) else None)
        )

    @property
    def field(self) -> Field | None:
        return field_among(self.posterior.components)

    @property
    def field_uses(self) -> np.ndarray:
        """Evenly spaced quantiles of an uncertain field use; otherwise 1."""
        prior = self.question.field_use
        return np.quantile(prior.draw(2000), np.arange(0.01, 1, 0.02)) if prior else np.ones(1)

    @property
    def data(self) -> Data:
        return self.posterior.data

    @property
    def plan(self) -> Plan:
        return self.question.plan

    @property
    def severity(self) -> tuple[str, ...] | None:
        return self.question.severity

    @property
    def counted(self) -> Data:
        """The faults so far that count."""
        return self.data.of_severity(self.severity)

    @property
    def found_so_far(self) -> int:
        return self.counted.total

    @property
    def parts(self) -> list[Outlook]:
        """Itself, or each module of a whole."""
        return [self]

    @property
    def lagging(self) -> list[Lagging]:
        """A field model was learned on ship days, most of which show no growth, so it needs none."""
        return [] if self.field or self.posterior.has_overlap else without_growth(self.data, self.severity)

    def unplanned(self) -> Outlook:
        return Outlook(self.posterior, self.question._replace(plan=Plan(self.data)))

    @property
    def kind(self) -> str:
        """Words to put before "faults"."""
        return f"{' or '.join(self.severity)} " if self.severity else ""

    @property
    def now(self) -> np.ndarray:
        return np.array([self.data.end])

    def times_of(self, when: Times | None) -> np.ndarray:
        """Times or dates from now on, as numbers on the data's axis. None stands for now."""
        times = self.data.times_of(when)
        if times.min() < self.data.end * (1 - 1e-12):
            now = self.data.moment_in_words(self.data.end)
            raise DataError(f"Give a time at or after the end of the data, {now}; times count from the start.")
        return np.maximum(times, self.data.end)

    def labelled(self, name: str, values: np.ndarray, when: Times | None) -> xr.DataArray:
        """Over chain and draw, and over time if several times were asked for."""
        answer = self.posterior.labelled(values, name).assign_coords(time=self.data.times_of(when))
        if assumed := self.assumptions():
            answer.attrs["assumes"] = " ".join(assumed)
        return answer if np.ndim(when) else answer.isel(time=0, drop=True)  # type: ignore[arg-type]

    def assumptions(self) -> list[str]:
        said = [line for part in self.posterior.components for line in part.assumes(self.plan)] + self.plan.breaks()
        if self.posterior.uses_detections:
            said.append(
                f"The {self.data.unit}s worked independently, on the same code, and reported all that they found. A "
                "tracker's duplicates are not like that: people who see a bug listed do not report it again."
            )
        if self.severity:
            said.append(f"Only faults that are {self.kind}count. Their share moves about its recent level.")
        return said

    def found(self, times: np.ndarray) -> np.ndarray:
        return self.posterior.answer(Future.found, times, to=self.question)

    def expected(self, times: np.ndarray) -> np.ndarray:
        return self.posterior.answer(Future.expected, times, to=self.question)

    def escapes(self, times: np.ndarray, use: float = np.inf) -> np.ndarray:
        """`use` is the lifetime, as a length of testing."""
        if np.isinf(use):
            self.posterior.require_total()
            if not self.severity and (times == self.data.end).all():
                return np.tile(self.posterior.residual[:, None], times.size)
        elif np.isinf(times).any():
            raise DataError("A lifetime starts at a release, so it needs a finite time.")
        return self.posterior.answer(Future.escaping, times, use, to=self.question)

    def out_of_reach(self, use: float) -> np.ndarray:
        """The escapes that no more of this testing would prevent, under a field model."""
        return self.posterior.ask(lambda future: future.out_of_reach(use, self.question))

    def expected_in_use(self, times: np.ndarray, use: float) -> np.ndarray:
        return self.posterior.answer(Future.expected_in_use, times, use, to=self.question)

    def intensity(self, times: np.ndarray) -> np.ndarray:
        """The failure intensity: the curve's slope inside the data, and the forecast's rate from its end on."""
        inside = times < self.data.end * (1 - 1e-12)
        values = np.empty((self.posterior.size, times.size))
        if inside.any():
            values[:, inside] = self._of_curves(mean_slope, times[inside])
        if not inside.all():
            later = np.maximum(times[~inside], self.data.end)
            values[:, ~inside] = self.posterior.answer(Future.intensity, later, to=self.question)
        return values

    def mean_value(self, times: np.ndarray) -> np.ndarray:
        """The mean value function m(t), at any times."""
        return self._of_curves(mean_value, times)

    def _of_curves(self, function: Callable[..., np.ndarray], times: np.ndarray) -> np.ndarray:
        if self.severity:
            raise DataError(
                "The fitted curve is of all the faults, so it takes no severity. For a curve of some classes alone, "
                "fit data.of_severity(...)."
            )
        members = [member for member in self.posterior.members if member.size]
        return self.posterior.mixed([function(member.spec, member.draws, self.plan, times) for member in members])

    def reliability(self, times: np.ndarray, mission: float) -> np.ndarray:
        length = mission if mission == np.inf else as_numbers([mission], "mission lengths")[0]
        return self.posterior.answer(Future.reliability, times, length, to=self.question)

    def log_score(self, times: np.ndarray, faults: int) -> float:
        terms = self.posterior.answer(Future.log_score, times, faults, to=self.question)
        return float(logsumexp(terms) - np.log(terms.size))

    @property
    def can_rise(self) -> bool:
        """Whether the faults left have to be counted at each time anew, since they may not only fall."""
        return bool(self.posterior.ask(lambda future: future.adds_faults(self.plan)).any())

    def time_to_residual(self, most: int, grid: np.ndarray) -> np.ndarray:
        self.posterior.require_total()
        return self.posterior.ask(lambda future: future.time_to_residual(most, grid, self.question))

    def open_faults(self, times: np.ndarray) -> np.ndarray:
        if np.isinf(times).any():
            raise DataError("In the end every bug is resolved; ask about a finite time.")
        cells = times.size * self.posterior.size
        lots = np.array_split(times, min(1 + cells // _MOST_CELLS, times.size))
        key = ("open", *times.tolist(), self.question.key)
        counts = self.posterior.remembered(key, lambda: np.hstack([self._open_at(some) for some in lots]))
        warn(*self.posterior.fixing_warnings)
        return counts

    def _open_at(self, times: np.ndarray) -> np.ndarray:
        backlog = self.posterior.backlog
        expected = self.of_severity(None).expected((times[:, None] - (times[:, None] - self.data.end) * LAGS).ravel())
        arriving = -np.diff(expected.reshape(len(expected), times.size, -1))
        if classes := followed(self.data).classes:
            new = self.posterior.answer(Future.found_of_each_class, times, to=self.question._replace(severity=classes))
        else:
            new = self.found(times)[..., None]
        kinds = [classes.index(name) for name in self.severity] if self.severity else range(new.shape[2])
        return np.sum([backlog.open_at(kind, times, new[..., kind], arriving) for kind in kinds], axis=0)
