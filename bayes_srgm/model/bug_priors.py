"""The priors of the two models beside the growth model: that of the severities' shares, and that of the time to fix."""

import math
from collections.abc import Mapping

from bayes_srgm.data.calendar import PERIOD_DAYS
from bayes_srgm.data.faults import Data, interval_length
from bayes_srgm.errors import DataError, require_known
from bayes_srgm.model.free_variable import FreeVariable, within
from bayes_srgm.priors.parameter import SUPPORTS, Parameter, around
from bayes_srgm.priors.prior import Prior

_OF_SEVERITY = {
    # Jeffreys's prior leaves a class with no fault yet its chance of one.
    "severity_share": Parameter(Prior("Dirichlet", a=0.5), "unit", "each severity's share of the earlier faults"),
    "severity_steadiness": Parameter(around(50, 1.5), meaning="how little the severities' shares move"),
}
_FIX_SHIFT = Parameter(Prior("Normal", mu=0, sigma=0.7), "real", "what a severity adds to the log of the time to fix")
BUG_PARAMETERS = (*_OF_SEVERITY, "fix_log_median", "fix_sigma", "fix_shift", "fix_pace")


def one_day(data: Data) -> float:
    """The length of a day on the data's axis. Where the unit is not one of the calendar's, an interval is a week."""
    if data.about.unit in PERIOD_DAYS:
        return 1 / PERIOD_DAYS[data.about.unit]
    return interval_length(data) / 7


def bug_parameters(data: Data) -> dict[str, Parameter]:
    """The parameters of those of the two models that this data has, with their default priors."""
    bugs = data.bugs
    if bugs is None:
        return {}
    parameters = dict(_OF_SEVERITY) if bugs.classes else {}
    if bugs.times_fixes:
        two_weeks = Prior("Normal", mu=math.log(14 * one_day(data)), sigma=2.0)
        parameters["fix_log_median"] = Parameter(two_weeks, "real", "log of the median time to fix a bug")
        parameters["fix_sigma"] = Parameter(around(1.5, 0.6), meaning="deviation of the log of the time to fix")
        if len(bugs.classes) > 1:
            parameters["fix_shift"] = _FIX_SHIFT
        pace = Prior("Gamma", alpha=3, beta=3)
        parameters["fix_pace"] = Parameter(pace, meaning="future pace of fixing, over the past one")
    return parameters


def bug_variables(data: Data, given: Mapping[str, Prior]) -> dict[str, FreeVariable]:
    """Each of those parameters with its prior, which is the given one if there is one."""
    free_variables = {}
    for name, parameter in bug_parameters(data).items():
        assert isinstance(parameter.prior, Prior)
        prior = given.get(name, parameter.prior)
        if prior.is_discrete or prior.is_of_shares != parameter.prior.is_of_shares:
            raise DataError(f"{name} needs a prior of the same kind as its default, {parameter.prior}; got {prior}.")
        low, high = SUPPORTS[parameter.support]
        free_variables[name] = FreeVariable(within(name, prior, low, high), low, high, parameter.meaning)
    return free_variables


def checked_bug_priors(data: Data, given: Mapping[str, Prior] | None) -> dict[str, Prior]:
    """The given priors, or a DataError if the data has no use for one of them."""
    given = dict(given or {})
    for name, prior in given.items():
        require_known("parameter", name, BUG_PARAMETERS)
        if not isinstance(prior, Prior):
            raise DataError(f'The prior for {name} must be a Prior, such as Prior("Gamma", alpha=2, beta=40).')
        if name not in bug_parameters(data):
            raise DataError(
                f"This data has no use for a prior on {name}. Those on severity need the bugs' severities, and those "
                "on fixing need their dates of resolution."
            )
    bug_variables(data, given)
    return given
