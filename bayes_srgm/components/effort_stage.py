"""The first of Kuo's two stages: the effort curve, by least squares on cumulative effort."""

from functools import cache

import numpy as np
import pytensor.tensor as pt

from bayes_srgm.curves.component import Stage
from bayes_srgm.curves.effort_curves import EffortCurve
from bayes_srgm.curves.parameter import Scales
from bayes_srgm.data.idle import tested_by
from bayes_srgm.numerics.descent import Box
from bayes_srgm.numerics.optimum import find_optimum, squares_as_likelihood
from bayes_srgm.numerics.program import Program


@cache
def _program(curve: EffortCurve) -> Program:
    logs = pt.dvector("logs")
    values = {name: pt.exp(logs[j]) for j, name in enumerate(curve.parameters)}
    form, spent = curve.relative(pt.dvector("time"), values), pt.dvector("spent")
    scale = (form * spent).sum() / (form**2).sum()
    return Program({"errors": (spent - scale * form) / spent[-1], "scale": scale}, {"logs": logs})


def fit_effort(curve: EffortCurve, scales: Scales) -> Stage:
    data = scales.data
    evaluate = _program(curve).bind({"time": tested_by(data.about.idle, data.time), "spent": data.effort.cumsum()})
    logs = np.log([parameter.default(scales).typical() for parameter in curve.parameters.values()])
    identified = True
    if logs.size:
        box = Box.around(logs)
        optimum = find_optimum(lambda z: squares_as_likelihood(evaluate({"logs": z})["errors"]), box, logs[None])
        logs, identified = optimum.point, optimum.is_isolated
    values = dict(zip(curve.parameters, np.exp(logs).tolist(), strict=True))
    return Stage(values | {curve.scale: float(evaluate({"logs": logs[None]})["scale"][0])}, identified)
