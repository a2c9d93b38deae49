"""The share of the faults in each class of severity: a Dirichlet prior, and multinomial counts."""

import numpy as np
import pymc as pm

from bayes_srgm.data.bugs import Bugs, chosen_classes
from bayes_srgm.data.faults import Data, require_data
from bayes_srgm.numerics.program import one_at_a_time

_PRIOR_COUNT = 0.5
"""Jeffreys's prior, which leaves a class with no fault yet its chance of one."""


@one_at_a_time
def build_severity(data: Data) -> pm.Model:
    """A plain PyMC model of each severity's share of the faults. Fits use its posterior, which has a closed form.

    Parameters
    ----------
    data
        A tracker's export with severities or priorities.

    Returns
    -------
    pymc.Model
        With the free variable `share`.
    """
    require_data(data)
    classes = chosen_classes(data.bugs, data.bugs.classes if data.bugs else ())
    assert data.bugs is not None and classes is not None
    with pm.Model(coords={"severity": classes}, model=None) as model:
        share = pm.Dirichlet("share", np.full(len(classes), _PRIOR_COUNT), dims="severity")
        pm.Multinomial("counts", n=data.total, p=share, observed=data.bugs.counts(), dims="severity")
    return model


def draw_shares(bugs: Bugs, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw by class, from that model's posterior."""
    return rng.dirichlet(_PRIOR_COUNT + bugs.counts(), count)
