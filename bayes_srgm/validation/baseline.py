"""The rival that needs no model: carry the recent rate on, and be as unsure as that has proved to be."""

import numpy as np
from scipy import stats

from bayes_srgm.data.exposure import on_tested_time
from bayes_srgm.data.faults import Data
from bayes_srgm.data.idle import tested_by
from bayes_srgm.data.trend import found_by

NAME = "recent rate"
_WINDOW = 0.25
_DRAWS = 4000
# Until it has a record, its error is taken as a factor of about two. This counts as two past forecasts.
_FIRST_ERROR = 0.7
_FIRST_WEIGHT = 2


def _carried_on(data: Data, cuts: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """The log of one more than the count expected, from the last quarter before each cut."""
    recent = found_by(data, cuts) - found_by(data, (1 - _WINDOW) * cuts)
    return np.log1p(recent / (_WINDOW * cuts) * ahead)


def baseline_forecast(seen: Data, until: float) -> np.ndarray:
    """Draws of the new faults. Its past errors are of forecasts that reached as far, in proportion, within `seen`."""
    until = float(tested_by(seen.idle, until))
    seen = on_tested_time(seen)
    if until <= seen.end:
        return np.zeros(_DRAWS, dtype=np.int64)
    reach = min(until / seen.end, 2.0)
    cuts = seen.end / reach * np.linspace(0.4, 1, 7)
    came = found_by(seen, cuts * reach) - found_by(seen, cuts)
    errors = np.log1p(came) - _carried_on(seen, cuts, cuts * (reach - 1))
    spread = np.sqrt(((errors**2).sum() + _FIRST_WEIGHT * _FIRST_ERROR**2) / (errors.size + _FIRST_WEIGHT))
    centre = _carried_on(seen, np.array([seen.end]), np.array([until - seen.end]))
    levels = (np.arange(_DRAWS) + 0.5) / _DRAWS
    return np.round(np.expm1(centre + spread * stats.norm.ppf(levels))).clip(0).astype(np.int64)
