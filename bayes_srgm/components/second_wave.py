"""A second wave of faults, as when testing reaches new ground after a lull. No growth curve foresees one.

Its size and shape were chosen on some test phases and confirmed on others: see benchmarks.chances.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_srgm.components.component import BuiltIn, Remarks, Values
from bayes_srgm.data.exposure import length_of_testing, on_tested_time
from bayes_srgm.data.faults import Data
from bayes_srgm.data.plan import Plan
from bayes_srgm.data.trend import RECENT_SHARE, recent_rate
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.numerics.program import Arrays, Tensor
from bayes_srgm.priors.parameter import Parameter, Scales
from bayes_srgm.priors.prior import Prior
from bayes_srgm.wording import percent, ranged


def _usual_size(scales: Scales) -> Prior:
    """Around what the recent rate would find in as long again as testing has run."""
    faults, span = recent_rate(scales.data)
    tested = on_tested_time(scales.data)
    last_fault = tested.event_times[np.argmax(tested.cumulative)]
    # One fault is added, since a few quiet intervals prove little. It fades, so that a long silence can end the test.
    allowance = np.clip(last_fault / ((1 - RECENT_SHARE) * tested.end), 1e-9, 1)
    return Prior("Exponential", scale=(faults + allowance) / span * length_of_testing(scales.data))


# Whether a wave comes is a uniform number below its chance, since NUTS cannot draw a Bernoulli variable.
_PARAMETERS = {
    "wave_chance": Parameter(Prior("Beta", alpha=1, beta=3), "unit", "chance of a second wave of faults"),
    "wave_size": Parameter(_usual_size, meaning="faults expected in a second wave, if one comes"),
    "wave_quantile": Parameter(Prior("Uniform", lower=0, upper=1), "unit", "a wave comes if this is below its chance"),
}


class SecondWave(BuiltIn):
    """A second wave of faults, which comes with the chance `wave_chance`.

    After x times as much testing again, one that comes is expected to have brought

        wave_size (1 - (1 + 2x) exp(-2x)).
    """

    name = "second_wave"
    affects_likelihood = False

    @property
    def parameters(self) -> dict[str, Parameter]:
        return _PARAMETERS

    @property
    def derived(self) -> Mapping[str, Callable[..., Tensor]]:
        return {self.name: lambda wave_quantile, wave_chance: pt.lt(wave_quantile, wave_chance).astype("int64")}

    def extra_future_faults(self, exposure: Tensor, values: Values) -> Tensor:
        """A gamma law of shape 2: the rate builds up for half the time tested so far, and then dies away."""
        come = -pt.expm1(pt.log1p(2 * exposure) - 2 * exposure)
        return values[self.name] * values["wave_size"] * come

    def assumes(self, plan: Plan) -> list[str]:
        return ["A second wave of faults may come."]

    def describe(self, draws: Arrays, prob: float) -> Remarks:
        size = interval(draws["wave_size"], prob)
        lines = [
            "Real test phases often pick up again after a lull, so every figure allows for a second wave of faults, "
            f"with a chance of {wave_chance_in_words(draws)}. One would bring {ranged(*np.round(size))} faults.",
            "The data tells little about it. Its chance is a prior, and its size a prior that follows the recent rate.",
        ]
        fields = {"chance": float(draws["wave_chance"].mean()), "size": size.to_dict()}
        return Remarks("A second wave", lines, {self.name: fields})

    def in_ensemble(self, options: Mapping[str, Any], data: Data, default_priors: bool) -> Any:
        return options.get(self.name, default_priors or None)


def wave_chance_in_words(draws: Arrays) -> str:
    """The chance of a second wave, rounded for a sentence."""
    chance = float(draws["wave_chance"].mean())
    if 0.1 < chance < 0.9:
        return f"about {percent(round(chance * 20) / 20)}"
    return percent(chance)
