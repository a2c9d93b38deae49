"""How much of a posterior is the prior's doing."""

import numpy as np
import pandas as pd

from bayes_srgm.model.specification import Specification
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


def with_verdicts(table: pd.DataFrame) -> pd.DataFrame:
    sensitive = table["prior"] >= SENSITIVE
    cases = [sensitive & (table["prior"] >= table["likelihood"]), sensitive]
    return table.assign(
        verdict=np.select(cases, ["the prior decides", "the prior matters"], "the prior matters little")
    )


def uninformed_parameters(spec: Specification, draws: Arrays) -> list[str]:
    """The curve's parameters whose central 80% holds nearly as much of the prior."""
    found = []
    for name in spec.curve.all_parameters:
        prior, (low, high) = spec.priors[name].draw(2000), np.quantile(draws[name], [0.1, 0.9])
        if np.mean((low < prior) & (prior < high)) > _UNINFORMED_MASS:
            found.append(name)
    return found
