"""From the histories of earlier releases to priors, with a cross-validated verdict."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from bayes_srgm.data.calendar import PERIOD_DAYS
from bayes_srgm.data.faults import Data, require_data
from bayes_srgm.data.numbers import as_numbers
from bayes_srgm.data.trend import found_by
from bayes_srgm.errors import DataError, warn
from bayes_srgm.fits.members import member_specifications
from bayes_srgm.laws.registry import FOR_THE_ENSEMBLE
from bayes_srgm.learning.bank import Bank, Case, banks_of, learnable
from bayes_srgm.learning.training import Problem
from bayes_srgm.numerics.seeds import settled_seed
from bayes_srgm.parallel import Workers, progress_of, run_tasks
from bayes_srgm.priors.learned import SHIPPED, Ages, Change, LearnedPriors, learned_priors

_OLDEST_CUT_DAYS = 364
# The pull towards the starting priors, against one release's log CRPS. Learned ones are harder to move.
# Of four values from 0.1 to 6, this did best on the corpus's folds; weaker ones fit single projects.
_PULL = 2.0
_PULL_PER_RELEASE = 0.01


def learn_priors(
    histories: Mapping[str, Data],
    start: LearnedPriors | str | None = None,
    *,
    cuts: Sequence[float] | None = None,
    least_faults: int = 10,
    folds: int | Mapping[str, str] = 5,
    seed: int | None = None,
    workers: Workers = None,
    progress: bool = True,
) -> LearnedPriors:
    """Learn priors and member weights from finished or far-advanced releases.

    Each release is cut at a few ages, and the priors are those under which the ensemble would best have forecast the
    rest. With few releases they stay near the starting priors.

    Parameters
    ----------
    histories
        Each release's data by name, as `read_groups` gives it, in one unit of time. Let each run to the end of the
        record, since a quiet stretch is evidence.
    start
        The priors to start from: the defaults, "releases", or learned ones.
    cuts
        The ages to forecast from. By default they are 15%, 30% and 60% of the median length, but at most 13, 26 and
        52 weeks.
    least_faults
        A cut with fewer faults before it is not used.
    folds
        The number of groups of releases to leave out in turn, or each release's group.
    seed
        The same seed gives the same result.
    workers
        A number of processes or a Dask client; by default, one process a core.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    LearnedPriors
        For `priors=`. Its `verdict` says whether learning helped; if it did not, that is a FitWarning too.
    """
    starting = learned_priors(start)
    if start is not None and starting is None:
        raise DataError(f'start takes "{SHIPPED}" or learned priors; leave it out to start from the defaults.')
    cases = cases_of(histories, cuts, least_faults)
    seed = settled_seed(seed)
    tasks = {number: (case, starting, (seed, number)) for number, case in enumerate(cases)}
    banks = dict(run_tasks(banks_of, tasks, workers, "Past forecasts" if progress else None))
    learned = Lesson(cases, [banks[number] for number in tasks], starting).validated(folds, progress)
    if not learned.helped:
        warn(learned.verdict)
    return learned


def cases_of(histories: Mapping[str, Data], cuts: Sequence[float] | None, least_faults: int) -> list[Case]:
    """The past forecasts that these releases offer for learning, or a DataError."""
    if not isinstance(histories, Mapping) or len(histories) < 2:
        raise DataError("Learning needs two or more releases, as a mapping from their names.")
    for data in histories.values():
        require_data(data)
    units = {data.about.unit for data in histories.values()}
    if len(units) > 1:
        raise DataError(
            f"The releases must share one unit of time, but they have: {', '.join(map(repr, sorted(units)))}."
        )
    if cuts is None:
        oldest = 0.6 * float(np.median([data.end for data in histories.values()]))
        unit = units.pop()
        oldest = min(oldest, _OLDEST_CUT_DAYS / PERIOD_DAYS[unit]) if unit in PERIOD_DAYS else oldest
        cuts = [oldest / 4, oldest / 2, oldest]
    ages = np.sort(as_numbers(cuts, "cuts"))
    cases = []
    for name, data in histories.items():
        usable = [cut for cut in ages if data.event_times[0] <= cut <= data.end / 1.25]
        for seen in {(one := data.until(cut)).end: one for cut in usable}.values():
            if seen.total >= max(least_faults, 1):
                near = data.until(min(seen.end + max(ages[0], seen.end / len(seen)), data.end))
                # Only a release that has gone quiet tells the residual count itself.
                finished = data.end >= 4 * seen.end and found_by(data, 0.75 * data.end) >= 0.98 * data.total
                horizons = (near.end, np.inf if finished else data.end)
                cases.append(
                    Case(
                        str(name),
                        seen,
                        horizons,
                        (near.total - seen.total, data.total - seen.total),
                        data.date_of(data.end),
                    )
                )
    if len({case.release for case in cases}) < 2:
        raise DataError(
            f"Too few releases can be learned from: two or more need {least_faults} faults by one of the ages "
            f"{', '.join(f'{age:.3g}' for age in ages)}, and data after it."
        )
    return cases


class Lesson:
    """The banks of some cases, ready to be learned from in whole or in part."""

    def __init__(self, cases: Sequence[Case], banks: Sequence[Sequence[Bank]], start: LearnedPriors | None) -> None:
        self._cases = cases
        self._start = start
        lengths = np.array([case.seen.end for case in cases])
        usual = float(np.exp(np.log(lengths).mean()).clip(lengths.min(), lengths.max()))
        self._ages = (
            start.ages if start else Ages(cases[0].seen.about.unit, float(lengths.min()), usual, float(lengths.max()))
        )
        specs = member_specifications(cases[0].seen, FOR_THE_ENSEMBLE, None, {})
        # A row is known by its curve and parameter. The likelihood's have no curve, and a weight has no parameter.
        keys = [
            [(spec.name if name in spec.curve.parameters else "", name) for name in learnable(spec)] + [(spec.name, "")]
            for spec in specs
        ]
        self._keys = list(dict.fromkeys(key for own in keys for key in own))
        ages = np.array([self._ages.of(case.seen) for case in cases])
        came = np.array([case.came for case in cases])
        self._problem = Problem(banks, came, ages, [[self._keys.index(key) for key in own] for own in keys])
        self._from = np.zeros((len(self._keys) + 1, 3))
        if start:
            changes = [
                start.scatter[name] if not curve else start.curves[curve][name] if name else start.weights[curve]
                for curve, name in self._keys
            ]
            self._from = np.array([*map(astuple, changes), (start.evidence, 0, 0)])
        sizes = Counter(case.release for case in cases)
        self._releases = list(sizes)
        self._emphasis = np.array([1 / sizes[case.release] for case in cases])

    def _solved(self, used: np.ndarray) -> np.ndarray:
        pull = _PULL + (_PULL_PER_RELEASE * self._start.learned_from["count"] if self._start else 0)
        return self._problem.solve(self._from, self._emphasis * used, pull)

    def validated(self, folds: int | Mapping[str, str], progress: bool) -> LearnedPriors:
        """Learned from every case, and judged by leaving out each group of releases in turn."""
        groups = self._groups(folds)
        before = self._problem.scores(self._from)[0][:, -1]
        after = np.zeros(len(groups))
        with progress_of("Learning" if progress else None, len(set(groups)) + 1) as advance:
            for group in dict.fromkeys(groups):
                after[groups == group] = self._problem.scores(self._solved(groups != group))[0][groups == group, -1]
                advance()
            solution = self._solved(np.ones(len(groups)))
            advance()
        names = np.array([case.release for case in self._cases])
        gains = np.array([(before - after)[names == name].mean() for name in self._releases])
        figures = {
            "learned": after.mean(),
            "start": before.mean(),
            "standard_error": gains.std(ddof=1) / gains.size**0.5,
        }
        return self._as_priors(solution, {name: round(float(value), 4) for name, value in figures.items()})

    def _groups(self, folds: int | Mapping[str, str]) -> np.ndarray:
        if isinstance(folds, int):
            folds = {name: str(number % max(folds, 1)) for number, name in enumerate(self._releases)}
        missing = [name for name in self._releases if name not in folds]
        if missing:
            raise DataError(f"The release {missing[0]!r} is in no fold.")
        if len({folds[name] for name in self._releases}) < 2:
            raise DataError("Cross-validation needs two or more folds.")
        return np.array([folds[case.release] for case in self._cases])

    def _as_priors(self, solution: np.ndarray, validation: Mapping[str, float]) -> LearnedPriors:
        changes = {key: Change(*row) for key, row in zip(self._keys, solution.round(4).tolist(), strict=False)}
        weights = {curve: change for (curve, name), change in changes.items() if not name}
        curves = {own: {name: x for (curve, name), x in changes.items() if name and curve == own} for own in weights}
        scatter = {name: change for (curve, name), change in changes.items() if not curve}
        if not self._start:
            start = "default"
        else:
            start = SHIPPED if self._start.learned_from.get("shipped") else "starting"
        about: dict[str, Any] = {
            "count": len(self._releases),
            "forecasts": len(self._cases),
            "start": start,
            "releases": self._releases,
        }
        about["through"] = max(filter(None, (case.through for case in self._cases)), default=None)
        return LearnedPriors(curves, scatter, weights, round(float(solution[-1, 0]), 4), self._ages, about, validation)
