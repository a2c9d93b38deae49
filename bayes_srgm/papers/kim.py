"""Kim's cost curves, for his three settings of the autonomous and the learning factor."""

from dataclasses import replace

import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm.decisions.costs import Costs
from bayes_srgm.inference.estimators import Estimate, estimate
from bayes_srgm.papers.point_forecast import cost_curve
from bayes_srgm.papers.printed import KIM_TABLE_2
from bayes_srgm.readers.bundled import load_dataset

COSTS = Costs(testing=0.1, fix_in_test=0.5, fix_in_field=1.5, lifetime=100, fixed=15)


def estimates(*, printed: bool = False) -> dict[tuple[float, float], Estimate]:
    """The sound form for each (γ, η): its MLE, or else Table 2's values put into it."""
    found = {}
    for (gamma, eta), (theta, beta) in KIM_TABLE_2.items():
        ours = estimate(load_dataset("kim"), "learning-delayed-s", gamma=gamma, eta=eta)
        found[gamma, eta] = replace(ours, params={"m": theta * beta / eta, "beta": beta}) if printed else ours
    return found


def cost_curves(times: ArrayLike, *, printed: bool = False) -> pd.DataFrame:
    """The cost of a release at each time, for each of Kim's pairs of factors."""
    points = estimates(printed=printed)
    return pd.DataFrame({f"γ {gamma}, η {eta}": cost_curve(x, COSTS, times) for (gamma, eta), x in points.items()})
