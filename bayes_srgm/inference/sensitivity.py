"""How much of a posterior is the prior's doing."""

import numpy as np
import pandas as pd

from bayes_srgm.inference.predictive import MOST_POINTWISE, Predictive
from bayes_srgm.inference.sampling import thinned
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.model.extra_faults import expected_extra_faults
from bayes_srgm.model.specification import Specification
from bayes_srgm.model.tail import hazard_after
from bayes_srgm.numerics.chain_stats import chain_stats
from bayes_srgm.numerics.importance import normalised
from bayes_srgm.numerics.program import Arrays

SENSITIVE = 0.05
"""ArviZ's threshold for power-scaling sensitivity."""
_POWERS = (0.99, 1.01)
# A posterior as wide as the prior would give 0.8.
_UNINFORMED_MASS = 0.7


def power_scaling(quantities: Arrays, log_prior: np.ndarray, log_likelihood: np.ndarray) -> pd.DataFrame:
    """Kallioinen and others' sensitivity, a row for each quantity."""
    columns = {}
    for name, log_density in (("prior", log_prior), ("likelihood", log_likelihood)):
        with np.errstate(all="ignore"):  # near-equal weights have no tail to smooth
            low, high = (normalised(chain_stats.power_scale_lw(log_density, power))[None] for power in _POWERS)
            columns[name] = {
                label: float(chain_stats.power_scale_sense(values[None], low, high, *_POWERS))
                for label, values in quantities.items()
            }
    return pd.DataFrame(columns)


def sensitivity_of(predictive: Predictive, draws: Arrays, names: list[str]) -> pd.DataFrame:
    """The power-scaling sensitivity of these parameters, and of the total where there is one."""
    spec = predictive.spec
    evaluator = predictive.evaluator
    draws = thinned(draws, max(500, MOST_POINTWISE // len(spec.data)))
    # Logarithms keep a long tail from swamping the distance between distributions.
    quantities = {name: np.log(draws[name]) if draws[name].min() > 0 else draws[name] for name in names}
    if spec.curve.finite:
        findable = -np.expm1(-hazard_after(spec, draws, 1.0))
        left = findable * evaluator.value(draws, LikelihoodInputs.left) + expected_extra_faults(spec.curve, draws)[:, 0]
        quantities = {"total_faults": np.log(spec.data.total + left)} | quantities
    log_prior = np.sum(list(predictive.log_prior(draws).values()), axis=0)
    return power_scaling(quantities, log_prior, evaluator.total_log_likelihood(draws))


def prior_decides(table: pd.DataFrame) -> pd.Series:
    """For each row of a table of sensitivities, whether the prior moves it clearly, and more than the data does."""
    return (table["prior"] >= SENSITIVE) & (table["prior"] >= table["likelihood"])


def with_verdicts(table: pd.DataFrame) -> pd.DataFrame:
    """The table of sensitivities, with a column that puts each row into words."""
    cases = [prior_decides(table), table["prior"] >= SENSITIVE]
    return table.assign(
        verdict=np.select(cases, ["the prior decides", "the prior matters"], "the prior matters little")
    )


def uninformed_parameters(spec: Specification, draws: Arrays) -> list[str]:
    """The curve's parameters whose central 80% holds nearly as much of the prior."""
    found = []
    for name in (name for name in spec.informed.curve.all_parameters if name in spec.priors):
        prior = spec.priors[name].draw(2000)
        low, high = np.quantile(draws[name], [0.1, 0.9])
        if np.mean((low < prior) & (prior < high)) > _UNINFORMED_MASS:
            found.append(name)
    return found
