"""A curve's parameters, and the scales of the data that their default priors follow."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bayes_srgm.errors import require_known
from bayes_srgm.priors.prior import Prior

SUPPORTS = {"positive": (0.0, math.inf), "unit": (0.0, 1.0), "real": (-math.inf, math.inf)}


@dataclass(frozen=True)
class Scales:
    """Priors stated in these terms do not depend on the units of time or effort."""

    time: float
    """The time tested."""
    clock: float
    """The span of the curve's own axis: the time observed, or the effort spent."""
    instances: float
    """The time observed, in test instances (typical intervals)."""
    effort: float
    """The effort spent, or `instances` where the data has none."""
    found: float
    code: float = 0.0
    """The new code added, if the data has it."""
    data: Any = None
    """The data itself, for any other scale."""


@dataclass(frozen=True)
class Parameter:
    """One parameter of a curve or a law.

    Parameters
    ----------
    prior
        Its default Prior, or a function from the data's Scales to one.
    support
        positive, unit (from 0 to 1) or real.
    meaning
        A few words for `fit.priors`.
    """

    prior: Prior | Callable[[Scales], Prior]
    support: str = "positive"
    meaning: str = ""

    def __post_init__(self) -> None:
        require_known("support", self.support, SUPPORTS)

    def default(self, scales: Scales) -> Prior:
        """The default prior for one data set.

        Parameters
        ----------
        scales
            The data's span, effort and faults.

        Returns
        -------
        Prior
            With its numbers filled in.
        """
        return self.prior if isinstance(self.prior, Prior) else self.prior(scales)


class SteepRate(Parameter):
    """A rate or a chance that the data bounds sharply from above, but hardly from below.

    The built model gives it a coordinate in which NUTS can cross both sides.
    """


class HazardScale(SteepRate):
    """A steep rate that multiplies the whole hazard, so that it trades off against the curve's other parameters."""


class BaseOfPower(Parameter):
    """A number below 1 that the curve raises to a power. It can be as small as 1e-100, so a search moves log(-log)."""


def around(median: float, spread: float = 1.3) -> Prior:
    """The log-normal prior of a positive amount that is known to within a factor of exp(spread)."""
    return Prior("LogNormal", mu=math.log(median), sigma=spread)


def odds_around(odds: float, spread: float = 1.3) -> Prior:
    """The logit-normal prior of a chance whose odds are known to within a factor of exp(spread)."""
    return Prior("LogitNormal", mu=math.log(odds), sigma=spread)


def rate(
    per_span: float = 1.35, spread: float = 1.3, meaning: str = "detection rate", kind: type[Parameter] = Parameter
) -> Parameter:
    """A rate whose prior median is `per_span` over the span of the data."""
    return kind(lambda scales: around(per_span / scales.clock, spread), meaning=meaning)


def shape(median: float = 1.0, spread: float = 0.5, meaning: str = "shape") -> Parameter:
    """A positive number without a unit."""
    return Parameter(around(median, spread), meaning=meaning)


def call(formula: Callable[..., Any], *leading: Any, values: Mapping[str, Any]) -> Any:
    """Call a formula with those of `values` that it names."""
    names = list(inspect.signature(formula).parameters)[len(leading) :]
    return formula(*leading, **{name: values[name] for name in names})
