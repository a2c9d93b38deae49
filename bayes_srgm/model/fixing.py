"""How long bugs stay open: a log-normal time to fix for each class of severity, censored at the end of the data."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import normal_lccdf

from bayes_srgm.curves.curve import ALMOST_ONE
from bayes_srgm.data.bugs import Bugs
from bayes_srgm.data.faults import Data, require_data
from bayes_srgm.errors import DataError
from bayes_srgm.model.bug_priors import bug_variables, checked_bug_priors, one_day
from bayes_srgm.model.variables import add_variable
from bayes_srgm.numerics.program import Tensor, with_graph_lock
from bayes_srgm.priors.prior import Prior
from bayes_srgm.wording import option

_AGES = 16


class LifeTable(NamedTuple):
    """A row for each class and span of age: the bugs that were open at its start, and those resolved within it."""

    kind: np.ndarray
    younger: np.ndarray
    older: np.ndarray
    at_risk: np.ndarray
    resolved: np.ndarray


def followed(data: Data) -> Bugs:
    """The data's bugs with any earlier ones, or a DataError if it does not say when they were resolved."""
    require_data(data)
    if data.bugs is None or not data.bugs.times_fixes:
        raise DataError(
            "This data does not say when bugs were resolved. Export the resolution date too, or name a column of "
            f"faults corrected with {option('fixed')}."
        )
    return data.bugs.with_earlier()


def groups_of(bugs: Bugs) -> list[tuple[str, ...] | None]:
    """The groups of bugs that each have their own time to fix: each class of severity, or else all together."""
    return [(name,) for name in bugs.classes] or [None]


def life_table(data: Data) -> LifeTable:
    """The life table of the bugs: for each span of age, how many were open at its start and were resolved in it.

    A bug counts in a span only if the data goes on past that span's end, whatever became of it.
    """
    bugs = followed(data)
    day = one_day(data)
    assert bugs.resolved is not None
    # Dates alone give whole days, so the bounds lie between them.
    oldest = data.end - bugs.reported.min(initial=0)
    edges = np.append(0, np.unique(np.floor(np.geomspace(1, max(oldest / day, 2), _AGES)) - 0.5)) * day
    rows = []
    for kind, group in enumerate(groups_of(bugs)):
        own = bugs.among(group) & ~np.isnan(bugs.resolved)
        lags = np.maximum(bugs.resolved[own] - bugs.reported[own], 0)
        ages = data.end - bugs.reported[own]
        for younger, older in pairwise(edges):
            at_risk = (lags >= younger) & (ages >= older)
            rows.append((kind, younger, older, at_risk.sum(), (at_risk & (lags < older)).sum()))
    rows = [row for row in rows if row[3]] or rows[:1]
    return LifeTable(*map(np.array, zip(*rows, strict=True)))


def log_still_open(age: Tensor, log_median: Tensor, sigma: Tensor) -> Tensor:
    """The log of the chance that a bug is still open at an age, under a log-normal time to fix."""
    return normal_lccdf(log_median, sigma, pt.log(age + 1e-300))


@with_graph_lock
def build_fixing(data: Data, priors: Mapping[str, Prior] | None = None) -> pm.Model:
    """A plain PyMC model of the time that a bug takes to be resolved, on which `open_faults` rests.

    Parameters
    ----------
    data
        An export with resolution dates, or a table with the faults corrected.
    priors
        Any of `fix_log_median`, `fix_sigma`, `fix_shift` and `fix_pace`, as for `fit`.

    Returns
    -------
    pymc.Model
        `log_median` and `sigma` give the log-normal time, in the data's unit. With severities, `shift_<j>` is added
        to the log median of the j-th class. In the future, every bug's hazard of being resolved is `pace` times as
        high; the data has no bearing on that.
    """
    followed(data)
    priors = checked_bug_priors(data, priors)
    with past_fixing_model(data, priors) as model:
        add_variable("pace", bug_variables(data, priors)["fix_pace"])
    return model


@with_graph_lock
def past_fixing_model(data: Data, priors: Mapping[str, Prior]) -> pm.Model:
    """The part of `build_fixing` on which the data bears."""
    table = life_table(data)
    free_variables = bug_variables(data, priors)
    with pm.Model(model=None) as model:
        log_median = add_variable("log_median", free_variables["fix_log_median"])
        sigma = add_variable("sigma", free_variables["fix_sigma"])
        if "fix_shift" in free_variables:
            shifts = [
                add_variable(f"shift_{j}", free_variables["fix_shift"]) for j in range(len(followed(data).classes))
            ]
            log_median = log_median + pt.stack(shifts)[table.kind]
        survives = log_still_open(table.older, log_median, sigma) - log_still_open(table.younger, log_median, sigma)
        chance = pt.clip(-pt.expm1(survives), 1e-300, ALMOST_ONE)
        pm.Binomial("resolved", table.at_risk, chance, observed=table.resolved)
    return model
