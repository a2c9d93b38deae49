"""The log of the data's probability under a model's priors, from which Bayes factors come."""

import math
from dataclasses import replace

import numpy as np
import pymc as pm
from pytensor.compile.mode import Mode

from bayes_srgm.errors import DataError, FitError
from bayes_srgm.inference.sampling import Draws, Sampling, guide_for, sample_quickly
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import with_graph_lock

_STATISTIC = "log_evidence"


def without_evidence(draws: Draws) -> Draws:
    """The draws, marked as coming from a larger or an altered model, whose evidence is not the specification's."""
    shape = next(iter(draws.posterior.values())).shape[:2]
    return replace(draws, stats=draws.stats | {_STATISTIC: np.full(shape, np.nan)})


def evidence_of(spec: Specification, draws: Draws, sampling: Sampling) -> float:
    """The log evidence of a fit. Importance sampling gives it with the draws, and is run now if they are NUTS's."""
    if _STATISTIC not in draws.stats:
        draws, diagnosis = sample_quickly(Evaluator(spec), Sampling(sampling.seed), guide_for(spec))
        if not diagnosis.ok:
            raise FitError(
                f"The evidence of {spec.label} needs importance sampling, which failed its checks: "
                f"{'; '.join(diagnosis.problems)}. pm.sample_smc on the model is another way to it."
            )
    by_chain = draws.stats[_STATISTIC][:, 0]
    if np.isnan(by_chain).any():
        raise DataError(
            "These draws are of a pooled model, or of one that was changed in PyMC, so the fit's own priors do not "
            "give their evidence. Run pm.sample_smc on that model for it."
        )
    return float(np.logaddexp.reduce(by_chain) - np.log(by_chain.size)) + _log_mass_above_floor(spec)


@with_graph_lock
def _log_mass_above_floor(spec: Specification) -> float:
    """The sampler cuts a prior on a pool m at the faults found and scales it up again, which the evidence must undo."""
    if not (spec.total.is_real_pool and "m" in spec.free_variables):
        return 0.0
    prior = spec.priors["m"]
    law = getattr(pm, prior.distribution).dist(**prior.parameters)

    def log_mass_above(bound: float) -> float:
        if bound <= prior.support[0]:
            return 0.0
        log_below = float(pm.logcdf(law, bound).eval(mode=Mode("py", "fast_compile")))
        return math.log(max(-math.expm1(log_below), 1e-300))

    return log_mass_above(spec.free_variables["m"].low) - log_mass_above(0.0)
