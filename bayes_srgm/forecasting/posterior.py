"""The one posterior from which every answer comes: the draws of one model, or of several mixed."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayes_srgm.components.component import Component
from bayes_srgm.components.field import field_among, flow_among
from bayes_srgm.data.faults import Data
from bayes_srgm.data.silence import doubts_of
from bayes_srgm.doubts import Doubt
from bayes_srgm.errors import DataError
from bayes_srgm.forecasting.backlog import Backlog, sample_fixing
from bayes_srgm.forecasting.simulator import MemberSimulator
from bayes_srgm.inference.sampling import Draws, Sampling
from bayes_srgm.model.bug_priors import bug_variables
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.numerics.seeds import Stream
from bayes_srgm.priors.prior import Prior
from bayes_srgm.wording import option

# Futures are simulated and questioned in lots of this many draws, which bounds memory.
_LOT = 10_000
_KEPT_CELLS = 1_000_000


class Member(NamedTuple):
    """One model, with its share of the draws."""

    spec: Specification
    draws: Arrays
    sampling: Sampling

    @property
    def size(self) -> int:
        """The number of its draws."""
        return len(next(iter(self.draws.values())))

    def simulators(
        self, data: Data, modules_of_lot: Callable[[int], list[MemberSimulator]] = lambda number: []
    ) -> list[MemberSimulator]:
        """A simulator of the future for each lot of its draws."""
        simulators = []
        for number, start in enumerate(range(0, self.size, _LOT)):
            lot = {name: values[start : start + _LOT] for name, values in self.draws.items()}
            if number:
                rng = self.sampling.rng(Stream.FUTURE, number)
            else:
                rng = self.sampling.rng(Stream.FUTURE)
            simulators.append(MemberSimulator(self.spec, lot, data, rng, partial(modules_of_lot, number)))
        return simulators


class Posterior:
    """The draws of one model, or of several mixed, with the simulators of their future.

    The first axis of its arrays runs over chains, then draws. With several members, `picks` says which gives each draw.
    """

    modules_of_release: Sequence["Posterior"] = ()
    """The posteriors of the modules that share a field model with this one, itself among them."""

    def __init__(
        self,
        data: Data,
        label: str,
        members: Sequence[Member],
        sampling: Sampling,
        problems: Sequence[str],
        picks: np.ndarray | None = None,
    ) -> None:
        self.data = data
        self.label = label
        self.members = members
        self.sampling = sampling
        self.problems = problems
        self._order = slice(None) if picks is None else np.argsort(np.argsort(picks, kind="stable"))

    @property
    def size(self) -> int:
        """The number of draws, over all chains."""
        return sum(member.size for member in self.members)

    @property
    def specifications(self) -> list[Specification]:
        """The model of each member."""
        return [member.spec for member in self.members]

    @property
    def components(self) -> tuple[Component, ...]:
        """The components of the model, which all the members share."""
        return self.members[0].spec.curve.components

    @property
    def has_total(self) -> bool:
        """Whether the faults run out under every member."""
        return all(spec.curve.finite for spec in self.specifications) and not flow_among(self.components)

    @property
    def uses_detections(self) -> bool:
        """Whether its law also observes the faults that were found again."""
        return self.members[0].spec.law.uses_detections

    @property
    def has_overlap(self) -> bool:
        """Whether faults that were found again tell it how many are left, so that it needs no trend."""
        matrix = self.data.detections
        return self.uses_detections and matrix is not None and bool(matrix.sum() > len(matrix))

    @cached_property
    def doubts(self) -> tuple[Doubt, ...]:
        """The doubts about its data and about its draws, whatever the target."""
        doubts = list(doubts_of(self.data))
        if self.uses_detections and not self.has_overlap:
            seen = "No fault was found twice, so the data sets no bound on the faults that are left."
            doubts.append(Doubt("no-overlap", seen, "Those figures rest on the priors until more testers have looked."))
        field = field_among(self.components)
        problems = [*self.problems, *(field.known.learned_from.get("problems", ()) if field else ())]
        if problems:
            seen = f"The draws cannot be trusted, since the fit failed its checks: {problems[0]}."
            doubts.append(Doubt("failed-fit", seen, f"Fit again with more {option('draws')}, or with another model."))
        return tuple(doubts)

    def require_total(self) -> None:
        """Raise a DataError unless the faults run out."""
        if not self.has_total:
            raise DataError(
                f"{self.label} has no total: its faults never run out. Ask for a forecast, or give a lifetime."
            )

    def mixed(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """The members' values as one array, in the order of the draws."""
        return np.concatenate(parts)[self._order]

    @cached_property
    def shared(self) -> Arrays:
        """The draws of the variables that mean the same in every member."""
        first, *others = self.members
        names = [name for name in first.draws if all(name in member.draws for member in others)]
        names = [name for name in names if not (others and name in first.spec.curve.parameters)]
        return {name: self.mixed([member.draws[name] for member in self.members]) for name in names}

    @cached_property
    def _simulators(self) -> list[MemberSimulator]:
        if not self.modules_of_release:  # and so no circle of references keeps a large future from being freed
            return [simulator for member in self.members for simulator in member.simulators(self.data)]
        (member,) = self.members
        return member.simulators(self.data, self._modules_of_lot)

    def _modules_of_lot(self, number: int) -> list[MemberSimulator]:
        return [module._simulators[number] for module in self.modules_of_release]

    def ask(self, question: Callable[[MemberSimulator], np.ndarray]) -> np.ndarray:
        """Each simulator's answer to a question, with a row for each draw."""
        return self.mixed([question(simulator) for simulator in self._simulators])

    def remembered(self, key: Hashable, simulate: Callable[[], np.ndarray]) -> np.ndarray:
        """The answer of `simulate`, unless it is among the latest ones, which a decision or a page often asks again."""
        values = self._answers.get(key)
        if values is None:
            values = simulate()
        if values.size > _KEPT_CELLS:
            return values
        # A new dictionary, since another thread may be reading the old one.
        kept = {other: own for other, own in self._answers.items() if other != key} | {key: values}
        while sum(one.size for one in kept.values()) > _KEPT_CELLS:
            del kept[next(iter(kept))]
        self._answers = kept
        return values.copy()

    @cached_property
    def _answers(self) -> dict[Any, np.ndarray]:
        return {}

    @cached_property
    def residual(self) -> np.ndarray:
        """The faults that remain."""
        self.require_total()
        return self.ask(MemberSimulator.residual)

    def labelled(self, values: np.ndarray, name: str) -> xr.DataArray:
        """Flat draws as a DataArray over chain and draw, and over time if they have a second axis."""
        values = values.reshape(self.sampling.chains, -1, *values.shape[1:])
        coords = {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1])}
        return xr.DataArray(values.copy(), coords, ("chain", "draw", "time")[: values.ndim], name)

    @property
    def follows_fixes(self) -> bool:
        """Whether the data says when bugs were resolved, so that open bugs can be forecast."""
        bugs = self.data.bugs
        return bugs is not None and bugs.times_fixes

    @cached_property
    def fixing(self) -> Draws:
        """The draws of the time to fix."""
        sampling = replace(self.sampling.child(Stream.FIXING), sampler="auto", nuts={})
        return sample_fixing(self.data, self.bug_priors, sampling)

    @property
    def bug_priors(self) -> dict[str, Prior]:
        """The priors of the severities' shares and of the time to fix, as far as the data has those."""
        free_variables = bug_variables(self.data, self.members[0].spec.bug_priors)
        return {name: variable.prior for name, variable in free_variables.items()}

    @cached_property
    def fixing_warnings(self) -> list[str]:
        """What went wrong in sampling the time to fix."""
        diagnosis = self.fixing.diagnose()
        troubles = [self.fixing.fallback, "" if diagnosis.ok else diagnosis.verdict]
        return [f"On open bugs: {trouble}" for trouble in troubles if trouble]

    @cached_property
    def backlog(self) -> Backlog:
        """The forecast of open bugs."""
        return Backlog(self.data, self.fixing, self.sampling.rng(Stream.FIXING))

    def __getstate__(self) -> dict[str, Any]:
        """Simulated futures are made again when they are needed."""
        return {name: value for name, value in vars(self).items() if name not in ("_simulators", "_answers")}
