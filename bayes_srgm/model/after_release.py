"""The PyMC model of what escaped from earlier releases: of one team, or of many, for the priors that are shipped.

A release's own factor and its spells are gamma variables, which are summed out. With the uncertainty of its growth
model, they make its escapes negative binomial, by their mean and variance.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_srgm.components.field import flow_by, met_by, share_come
from bayes_srgm.components.field_priors import FAMILIES, WINDOWS, EarlierRelease, FieldPriors
from bayes_srgm.numerics.program import Arrays, Tensor, with_graph_lock

FURTHER_WEEKS = 4.0
USUAL_RECENT = 20.0
WEEKS_A_YEAR = 365.25 / 7
_KNOTS = np.array([0.0, 1, 2, 4, 8])
"""The ages, in years, between which a team's level takes each step of its walk."""
_LINKS = {"LogNormal": pt.exp, "LogitNormal": pt.sigmoid, "Normal": lambda x: x}
# On each one's own scale: the mean and deviation of the centre of all teams, and the median of their spread.
_OF_TEAMS = {
    "level": (np.log(0.5), 1.5, 0.4),
    "size_effect": (0.0, 0.5, 0.13),
    "within_reach": (-1.0, 1.5, 0.47),
    "time": (np.log(30), 1.0, 0.27),
    "shape": (0.0, 0.4, 0.1),
    "scatter": (np.log(0.7), 0.5, 0.13),
    "steadiness": (np.log(20), 1.2, 0.33),
}
# A flow goes on much as it was, so its level is near 1, and it varies less.
_OF_FLOWS = {"level": (0.0, 0.5, 0.15), "scatter": (np.log(0.35), 0.5, 0.2)}
_WANDER_OF_TEAMS = 0.27
_WANDER_OF_FLOWS = 0.1
_DOUBT_OF_SPREADS = 0.5
"""A few teams cannot show that all are alike, so the prior of a spread keeps away from 0."""


def numbers_of(earlier: Sequence[EarlierRelease], knots: np.ndarray = _KNOTS) -> Arrays:
    """The record of some earlier releases, as the arrays that the model of their escapes takes."""
    years = np.array([one.age for one in earlier]).reshape(-1, 1) / WEEKS_A_YEAR
    escaped = np.array([one.escaped for one in earlier], dtype=np.int64).reshape(-1, WINDOWS.size)
    faults, power, variance = np.array([one.further for one in earlier]).reshape(-1, 3).T
    return {
        "recent": np.array([one.recent for one in earlier], dtype=float),
        "further": faults,
        "further_power": power,
        "further_variance": variance,
        "window_ends": np.minimum(WINDOWS, np.array([one.weeks for one in earlier]).reshape(-1, 1)),
        "walked": ((years - knots[:-1]) / np.diff(knots)).clip(0, 1) * np.sqrt(np.diff(knots)),
        "escaped_in_all": escaped[:, -1],
        "escaped_by_window": np.diff(escaped, prepend=0),
    }


def _observe(numbers: Mapping[str, Tensor], own: Mapping[str, Tensor], walk: Tensor, usual_recent: float) -> None:
    """`own` has each parameter, as one number or as one for each release."""
    weeks = numbers["window_ends"][:, -1]
    level = own["level"] * pt.exp(walk)
    if "within_reach" not in own:
        mean = flow_by(weeks, level, numbers["recent"])
        alpha = own["scatter"] ** -2
        pm.NegativeBinomial("escaped", mu=mean, alpha=alpha, observed=numbers["escaped_in_all"], dims="release")
        return
    level = level * (numbers["recent"] / usual_recent) ** own["size_effect"]
    curve = (own["time"], own["shape"])
    testing, unreached = met_by(weeks, level, own["within_reach"], *curve, numbers["recent"])
    reached = numbers["further"] * (testing / FURTHER_WEEKS) ** numbers["further_power"]
    mean = reached + unreached
    spells = own["steadiness"] * share_come(weeks, *curve)
    of_growth = numbers["further_variance"] * (reached / mean) ** 2
    variance = (1 + own["scatter"] ** 2) * (1 + 1 / spells) * (1 + of_growth) - 1
    pm.NegativeBinomial("escaped", mu=mean, alpha=1 / variance, observed=numbers["escaped_in_all"], dims="release")
    come = share_come(numbers["window_ends"].T, *curve) * own["steadiness"]
    # A window that is not yet on record has no share.
    shares = pt.concatenate([come[:1], come[1:] - come[:-1]]).T + 1e-9
    pm.DirichletMultinomial(
        "timing", numbers["escaped_in_all"], shares, observed=numbers["escaped_by_window"], dims=("release", "window")
    )


@with_graph_lock
def team_model(start: FieldPriors, earlier: Sequence[EarlierRelease]) -> pm.Model:
    """The PyMC model of what escaped from one team's earlier releases.

    `level` is today's. Each `wander_<years>` is a step of the walk back in time from it.
    """
    coords = {"release": [one.name for one in earlier], "window": WINDOWS}
    numbers = {name: pt.constant(x) for name, x in numbers_of(earlier).items()}
    with pm.Model(coords=coords, model=None) as model:
        own = {name: getattr(pm, prior.distribution)(name, **prior.parameters) for name, prior in start.priors.items()}
        if earlier:
            steps = [pm.Normal(f"wander_{years:g}", 0, start.wander) for years in _KNOTS[1:]]
            walk = sum(step * numbers["walked"][:, j] for j, step in enumerate(steps))
            _observe(numbers, own, walk, start.usual_recent)
    return model


@with_graph_lock
def teams_model(teams: Mapping[str, Sequence[EarlierRelease]], *, of_flows: bool = False) -> pm.Model:
    """Every parameter differs between teams. `<name>_centre` and `<name>_spread` are on its log or log-odds scale."""
    releases = [one for own in teams.values() for one in own]
    team = np.repeat(np.arange(len(teams)), [len(own) for own in teams.values()])
    knots = np.arange(2 + max(one.age for one in releases) // WEEKS_A_YEAR)
    numbers = {name: pt.constant(x) for name, x in numbers_of(releases, knots).items()}
    coords = {"team": list(teams), "year": knots[1:], "release": np.arange(team.size), "window": WINDOWS}
    with pm.Model(coords=coords, model=None) as model:
        own = {}
        for name, (mean, deviation, scale) in (_OF_FLOWS if of_flows else _OF_TEAMS).items():
            centre = pm.Normal(f"{name}_centre", mean, deviation)
            spread = pm.LogNormal(f"{name}_spread", np.log(scale), _DOUBT_OF_SPREADS)
            own[name] = _LINKS[FAMILIES[name]](centre + spread * pm.Normal(f"{name}_offset", dims="team"))[team]
        wander = _WANDER_OF_FLOWS if of_flows else _WANDER_OF_TEAMS
        steps = pm.LogNormal("wander", np.log(wander), _DOUBT_OF_SPREADS) * pm.Normal("steps", dims=("team", "year"))
        _observe(numbers, own, (steps[team] * numbers["walked"]).sum(axis=1), USUAL_RECENT)
    return model
