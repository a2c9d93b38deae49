"""One fixed bank of weighted draws for each past forecast. Other priors only reweight it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayes_srgm.data.faults import Data
from bayes_srgm.data.plan import Plan
from bayes_srgm.fits.members import member_specifications
from bayes_srgm.forecasting.scenario import Scenario
from bayes_srgm.forecasting.simulator import MemberSimulator
from bayes_srgm.inference.sampling import weighted_sample
from bayes_srgm.laws.registry import FOR_THE_ENSEMBLE
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import Specification
from bayes_srgm.priors.learned import Change, LearnedPriors

DRAWS = 1200
# The bank's priors are this much wider than the starting ones, so that they reach wherever learning goes.
_WIDER = Change(log_spread=0.35)


class Case(NamedTuple):
    """A forecast that could have been made, and what came. An infinite horizon asks for the residual count."""

    release: str
    seen: Data
    horizons: tuple[float, ...]
    came: tuple[int, ...]
    through: str | None
    """The last date of the release's record."""


@dataclass(frozen=True)
class Bank:
    """The weighted draws of one member for one past forecast. Stacking banks adds a first axis of cases."""

    offsets: np.ndarray
    """Parameter by draw: the distance from the default prior's centre, in its log or log-odds scale."""
    spreads: np.ndarray
    """Each default prior's spread."""
    log_weights: np.ndarray
    """Each draw's weight, before the learned parameters' prior."""
    forecasts: np.ndarray
    """Horizon by draw."""


def learnable(spec: Specification) -> list[str]:
    """The parameters whose priors can be learned."""
    return [*spec.curve.parameters, *spec.law.parameters]


def banks_of(case: Case, start: LearnedPriors | None, seed: tuple[int, ...]) -> list[Bank]:
    """The bank of each member of the ensemble for one case."""
    rng = np.random.default_rng(seed)
    banks = []
    starting = member_specifications(case.seen, FOR_THE_ENSEMBLE, start, {})
    for spec in (member.informed for member in starting):
        names = learnable(spec)
        wide = replace(spec, given={name: _WIDER.applied(spec.priors[name], 0.0) for name in names})
        evaluator = Evaluator(wide)
        points, log_weights = weighted_sample(evaluator, DRAWS, rng)
        # Points of no weight can lie where nothing can be computed.
        void = ~(log_weights > log_weights.max() - 60)
        points[void] = points[log_weights.argmax()]
        log_weights[void] = -np.inf
        linked = points[:, [evaluator.free_names.index(name) for name in names]].T
        defaults = [spec.parameters[name].default(spec.scales) for name in names]
        (centres, spreads), (mu, sigma) = (
            np.array([[prior.parameters[key] for prior in priors] for key in ("mu", "sigma")])[:, :, None]
            for priors in (defaults, [wide.priors[name] for name in names])
        )
        log_weights += (((linked - mu) / sigma) ** 2 / 2 + np.log(sigma)).sum(axis=0)
        simulator = MemberSimulator(wide, evaluator.natural(points), case.seen, rng)
        forecasts = simulator.found(np.array(case.horizons), Scenario(Plan(case.seen)))
        banks.append(Bank((linked - centres).astype(np.float32), spreads[:, 0], log_weights, forecasts.T))
    return banks
