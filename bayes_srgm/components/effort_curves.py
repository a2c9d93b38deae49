"""Testing-effort functions W(t) of Kuo, Huang and Lyu (2001), Eqs. 4 to 10."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pytensor.tensor as pt

from bayes_srgm.numerics.program import Tensor
from bayes_srgm.priors.parameter import Parameter, around, call, shape


@dataclass(frozen=True, eq=False)
class EffortCurve:
    """A testing-effort function, W(t) = scale × form(t). With no form, the effort is taken as it was recorded."""

    name: str
    form: Callable[..., Tensor] | None = None
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    scale: str = "N"
    derived: Mapping[str, Callable[..., Tensor]] = field(default_factory=dict)

    def relative(self, time: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        """W(t) over its scale, at these times."""
        assert self.form is not None
        return call(self.form, time, values=values)


def _per_time(per_span: float, power: int = 1) -> Parameter:
    return Parameter(lambda scales: around(per_span / scales.time**power), meaning="effort consumption rate")


EFFORT_CURVES = {
    curve.name: curve
    for curve in (
        EffortCurve("observed"),
        EffortCurve("constant", lambda t: t, scale="w0"),
        EffortCurve(
            "logistic",
            lambda t, A, alpha: 1 / (1 + A * pt.exp(-alpha * t)),
            {"A": shape(5, 1.3, "effort inflection"), "alpha": _per_time(3)},
        ),
        # The paper's β has the unit time^-shape, so no prior on it could be free of the time unit.
        EffortCurve(
            "weibull",
            lambda t, pace, shape: -pt.expm1(-pt.exp(shape * pt.log(pace * (t + 1e-200)))),
            {"pace": _per_time(0.7), "shape": shape(1.3, meaning="effort shape")},
            derived={"beta": lambda pace, shape: pace**shape},
        ),
        EffortCurve("rayleigh", lambda t, beta: -pt.expm1(-beta / 2 * t**2), {"beta": _per_time(3, 2)}),
        EffortCurve("exponential", lambda t, beta: -pt.expm1(-beta * t), {"beta": _per_time(0.7)}),
    )
}
