"""The coordinates in which PyMC's samplers move a built model's variables. None of them changes its density.

PyMC hands a transform the parameters of its variable's distribution. So whatever a transform must follow is given to
the distribution as a further parameter, and `pm.set_data` and `pm.do` then reach it.
"""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayes_srgm.laws.pool import EDGE_WIDTH
from bayes_srgm.numerics.program import Tensor

# Below the floor the coordinate is stretched this much more, so that the likelihood's fall is gentle there.
_STRETCH_BELOW = 4.0
_LEAST_FLOOR = 0.5


class FloorTransform(Transform):
    """The coordinate of a pool m: the log of its excess over the least pool that the data allows.

    The likelihood falls away within a twentieth of a fault below that floor. In log m this is a wall, at which NUTS
    diverges. With w for that width, and y for the coordinate plus a shift,

        u = w (exp(y) - 1)            for y >= 0
        u = -4 w (exp(-y / 4) - 1)    for y < 0
        m = floor * exp(asinh(u / floor))

    Near the floor, u is the excess. Every m > 0 keeps a coordinate, so a floor that is out of date, as it is after
    `pm.observe`, cannot change the posterior, though it can keep a sampler from mixing.

    The distribution's last two parameters are the floor and the shift.
    """

    name = "floor"
    ndim_supp = 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        floor = _floor_among(inputs)
        excess = floor * pt.sinh(pt.log(value / floor))
        stretch = _stretch(excess)
        return stretch * pt.log1p(excess / (EDGE_WIDTH * stretch)) - inputs[-1]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        floor = _floor_among(inputs)
        return floor * pt.exp(pt.arcsinh(_excess(value + inputs[-1]) / floor))

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        shifted = value + inputs[-1]
        relative_excess = _excess(shifted) / _floor_among(inputs)
        log_slope_of_excess = pt.log(EDGE_WIDTH) + shifted / _stretch(shifted)
        return log_slope_of_excess + pt.arcsinh(relative_excess) - pt.log1p(relative_excess**2) / 2


def _floor_among(inputs: tuple[Tensor, ...]) -> Tensor:
    return pt.maximum(inputs[-2], _LEAST_FLOOR)


def _stretch(side: Tensor) -> Tensor:
    return pt.switch(side < 0, -_STRETCH_BELOW, 1.0)


def _excess(shifted: Tensor) -> Tensor:
    stretch = _stretch(shifted)
    return EDGE_WIDTH * stretch * pt.expm1(shifted / stretch)


@dataclass(frozen=True)
class RateTransform(Transform):
    """The coordinate z of a rate or a chance: rate = unit * softplus(z) ** 2, and chance = 1 - (1 + rate / 2) ** -2.

    The likelihood falls exponentially as a rate grows, which in the log of the rate is a wall. This coordinate is that
    log for small rates, and the square root for large ones. A chance keeps close to its rate for longer than odds
    would, and yet does not round to 1 as 1 - exp(-rate) does.

    The distribution's last parameter is the log of the unit.
    """

    is_chance: bool
    name = "rate"
    ndim_supp = 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        log_rate = pt.log(2 * pt.expm1(-pt.log1p(-value) / 2) if self.is_chance else value)
        root = pt.exp((log_rate - inputs[-1]) / 2)
        return root + pt.log1mexp(-root)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        rate = pt.exp(inputs[-1]) * pt.softplus(value) ** 2
        return -pt.expm1(-2 * pt.log1p(rate / 2)) if self.is_chance else rate

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        log_root = pt.log(pt.softplus(value))
        log_rate = inputs[-1] + 2 * log_root
        log_slope = log_rate + np.log(2.0) - pt.softplus(-value) - log_root
        if self.is_chance:
            return log_slope - 3 * pt.log1p(pt.exp(log_rate) / 2)
        return log_slope


@dataclass(frozen=True)
class LogLogTransform(Transform):
    """The coordinate -log(-log k) of a number k between 0 and 1, which reaches far smaller values than its log odds."""

    name = "loglog"
    ndim_supp = 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return -pt.log(-pt.log(value))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.maximum(pt.exp(-pt.exp(-value)), 1e-300)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return -value - pt.exp(-value)
