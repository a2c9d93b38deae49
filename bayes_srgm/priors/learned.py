"""Priors learned from earlier releases: changes to the default priors, and weights for the ensemble's members."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bayes_srgm.data.calendar import PERIOD_DAYS
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.exposure import length_of_testing
from bayes_srgm.data.faults import Data, interval_length
from bayes_srgm.errors import DataError
from bayes_srgm.priors.prior import Prior
from bayes_srgm.saved_json import JsonFormat, write_json
from bayes_srgm.wording import plural

FORMAT = JsonFormat(
    key="bayes_srgm_priors",
    version=1,
    noun="file of learned priors",
    remedy="Make one with learn_priors, or with the learn command.",
)
SHIPPED = "releases"
SHIPPED_FILE = Path(__file__).with_name("release_priors.json")


@dataclass(frozen=True)
class Change:
    """A learned change to a default prior, on its log or log-odds scale, or to a member's log weight."""

    shift: float = 0.0
    per_age: float = 0.0
    """The further shift for each unit of the log of the data's age over the usual age."""
    log_spread: float = 0.0

    def __post_init__(self) -> None:
        if not all(isinstance(x, int | float) and abs(x) < 50 for x in vars(self).values()):
            raise ValueError(f"{self} is out of range")

    def at(self, age: float) -> float:
        """The shift at a log age."""
        return self.shift + self.per_age * age

    def applied(self, prior: Prior, age: float) -> Prior:
        """The prior with this change, at a log age."""
        mu = prior.parameters["mu"]
        sigma = prior.parameters["sigma"]
        return Prior(prior.distribution, mu=mu + self.at(age), sigma=sigma * math.exp(self.log_spread))


@dataclass(frozen=True)
class Ages:
    """The ages, in `unit`, at which the earlier releases were forecast."""

    unit: str
    least: float
    usual: float
    most: float

    def of(self, data: Data) -> float:
        """The log of the data's age over the usual one. It is held near the range that was learned from."""
        unit = data.about.unit
        tested = length_of_testing(data)
        if unit in PERIOD_DAYS and self.unit in PERIOD_DAYS:
            age = tested * PERIOD_DAYS[unit] / PERIOD_DAYS[self.unit]
        elif unit == self.unit and unit:
            age = tested
        elif self.guesses(data):
            age = tested / (data.about.step or interval_length(data))
        else:
            return 0.0
        return math.log(min(max(age, self.least / 2), 2 * self.most) / self.usual)

    def guesses(self, data: Data) -> bool:
        """Whether the data names no unit, so that its intervals are taken to be of this one."""
        return isinstance(data, FaultCounts) and data.about.unit in ("", "interval")


@dataclass(frozen=True)
class Origin:
    """Where a model's priors came from, if they were learned."""

    words: str = ""
    warnings: tuple[str, ...] = ()
    priors: LearnedPriors | str | None = None
    """The learned priors themselves, or the name of the shipped ones. Only that name is saved with a fit."""


@dataclass(frozen=True, repr=False)
class LearnedPriors:
    """What `learn_priors` gives, for `priors=` of `fit` or `build`. They become ordinary priors on each data set.

    Attributes
    ----------
    curves
        The change to each curve's default priors.
    scatter
        The change to the likelihood's default priors.
    weights
        Each member's log weight.
    evidence
        The power of a member's evidence by which its weight is multiplied.
    learned_from
        The releases and forecasts that were used, the last date among them, and any credit.
    validation
        The log CRPS on releases that were left out, with these priors and with the starting ones.
    overrides
        Priors of your own that replace the learned ones. They are not saved.
    """

    curves: Mapping[str, Mapping[str, Change]]
    scatter: Mapping[str, Change]
    weights: Mapping[str, Change]
    evidence: float
    ages: Ages
    learned_from: Mapping[str, Any]
    validation: Mapping[str, float]
    overrides: Mapping[str, Prior] = field(default_factory=dict)

    @property
    def helped(self) -> bool:
        """Whether they forecast the releases that were left out better than the starting priors did."""
        return self.validation["learned"] < self.validation["start"]

    @property
    def verdict(self) -> str:
        """What they were learned from, and whether it helped."""
        learned, start, error = (self.validation[name] for name in ("learned", "start", "standard_error"))
        if self.helped:
            outcome = "Learning helped"
        else:
            outcome = "Learning did not help, so keep the starting priors"
        doubt = " That gain could be chance." if self.helped and start - learned < 2 * error else ""
        return (
            f"Learned from {plural(self.learned_from['forecasts'], 'forecast')} of "
            f"{plural(self.learned_from['count'], 'release')}. {outcome}: on releases that were left out, the error "
            f"(log CRPS) was {learned:.3f}, against {start:.3f} with the {self.learned_from['start']} priors.{doubt}"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write them as JSON, which `priors=` and `--priors` take by its file's name.

        Parameters
        ----------
        path
            The file's name.
        """
        write_json(self.to_dict(), path, indent=1, ensure_ascii=False)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        fields = asdict(self)
        order = ("learned_from", "validation", "ages", "evidence", "weights", "scatter", "curves")
        return FORMAT.stamped({name: fields[name] for name in order})

    def __repr__(self) -> str:
        return self.verdict


def priors_for(
    learned: LearnedPriors, curve: str, defaults: Mapping[str, Prior], data: Data
) -> tuple[dict[str, Prior], Origin]:
    """The learned priors of one curve on this data, and their origin."""
    if curve not in learned.curves:
        raise DataError(f"These priors were learned for {', '.join(learned.curves)}; {curve} is not among them.")
    changes = {**learned.scatter, **learned.curves[curve]}
    age = learned.ages.of(data)
    priors = {name: changes[name].applied(prior, age) for name, prior in defaults.items() if name in changes}
    about = learned.learned_from
    words = f"The priors were learned from {plural(about['count'], 'release')}"
    if about.get("shipped"):
        words = f'{words} of open-source projects ("{SHIPPED}").'
    else:
        words = f"{words} of your own."
    if learned.ages.guesses(data) and learned.ages.unit not in ("", "interval"):
        words += f" The data names no unit of time, so each interval is taken as a {learned.ages.unit}."
    doubts = hindsight(learned, data)
    if not learned.helped:
        doubts.insert(0, f"These priors did not beat the {about['start']} ones on the releases left out.")
    return priors | dict(learned.overrides), Origin(words, tuple(doubts), SHIPPED if learned is _shipped() else learned)


def hindsight(learned: LearnedPriors, data: Data) -> list[str]:
    """A warning, if the priors were learned from reports that came after the end of this data."""
    through = learned.learned_from.get("through")
    end = data.date_of(data.end)
    if learned.learned_from.get("shipped") or not (through and end and through > end):
        return []
    return [f"The priors were learned from reports up to {through}, which were not on record on {end}."]


def member_weights(learned: LearnedPriors, log_evidence: Mapping[str, float], data: Data) -> np.ndarray:
    """The weight of each member of the ensemble, given its log evidence."""
    known = np.array(list(log_evidence.values()))
    evidence = known if np.isfinite(known).all() else np.zeros(known.size)
    logs = (
        np.array([learned.weights[name].at(learned.ages.of(data)) for name in log_evidence])
        + learned.evidence * evidence
    )
    shares = np.exp(logs - logs.max())
    return shares / shares.sum()


@cache
def _shipped() -> LearnedPriors:
    return FORMAT.load(SHIPPED_FILE, _from_fields)


def learned_priors(priors: object) -> LearnedPriors | None:
    """The learned priors that an object, a file's name or "releases" stands for; None for any other kind of priors."""
    if isinstance(priors, LearnedPriors):
        return priors
    if priors == "flat" or not isinstance(priors, str | os.PathLike):
        return None
    if priors == SHIPPED:
        return _shipped()
    if not Path(priors).expanduser().is_file():
        raise DataError(f'Unknown priors {str(priors)!r}. Give "{SHIPPED}", "flat", or a file that `learn` wrote.')
    return FORMAT.load(priors, _from_fields)


def _from_fields(fields: Mapping[str, Any]) -> LearnedPriors:
    def changes(saved: Mapping[str, Any]) -> dict[str, Change]:
        return {name: Change(**numbers) for name, numbers in saved.items()}

    priors = LearnedPriors(
        curves={name: changes(saved) for name, saved in fields["curves"].items()},
        scatter=changes(fields["scatter"]),
        weights=changes({name: fields["weights"][name] for name in fields["curves"]}),
        evidence=float(fields["evidence"]),
        ages=Ages(**fields["ages"]),
        learned_from=fields["learned_from"],
        validation=fields["validation"],
    )
    # The verdict reads every part of the record, so it fails here if one is missing.
    if not (priors.verdict and 0 < priors.ages.least <= priors.ages.usual <= priors.ages.most):
        raise ValueError("the ages are out of order")
    return priors
