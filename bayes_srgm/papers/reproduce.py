"""Each printed row beside our own computation of it, with a verdict that follows from the two."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError
from bayes_srgm.inference.estimators import Estimate, estimate
from bayes_srgm.papers import kim
from bayes_srgm.papers.criteria import criteria
from bayes_srgm.papers.point_forecast import cheapest_release
from bayes_srgm.papers.printed import FITS, KIM_TABLE_2, RELATIVE_ERRORS, Printed
from bayes_srgm.readers.bundled import load_dataset
from bayes_srgm.readers.options import ReadArguments
from bayes_srgm.readers.read import read
from bayes_srgm.wording import option

DIFFERS = "differs"
AGREES = "agrees"
BETTER = "we find a better optimum"
MISPRINT = "misprint"
UNAVAILABLE = "data unavailable"

_OUTSIDE: dict[str, tuple[str, ReadArguments]] = {
    "SS1": ("sfrat.xlsx", {"sheet": "SS1"}),
    "DS 2": ("tohma-22-days.csv", {}),
    "DS 3": ("musa-t1-weekly.csv", {}),
}
# The file's own columns; any other table with counts and effort is read by its headers.
_TOHMA: ReadArguments = {"time": "Debug_Days", "counts": "Faults", "effort": "Debug_Time_hour"}
_LOST = {
    "24 weeks": "The paper does not print this data.",
    "DS 3 effort": "The paper does not print this data's effort.",
}
_SAME = 0.001
# Sheet SS1 has 461 faults where the paper's data has 460.
_SAME_ON_NEAR_COPY = 0.02


class Row(NamedTuple):
    """One figure of a paper beside ours, with the verdict."""

    table: str
    row: str
    printed: str
    ours: str
    verdict: str
    reason: str = ""


def reproduce(
    data_dir: str | os.PathLike[str] | None = None, *, ds2: str | os.PathLike[str] | None = None
) -> pd.DataFrame:
    """Recompute every row of the papers' results tables.

    Parameters
    ----------
    data_dir
        A folder that holds the data that is not bundled.
    ds2
        A file of Tohma's 22 days, with the faults and hours of each, which is the source of Kuo's DS 2.

    Returns
    -------
    pandas.DataFrame
        The printed value, ours and a verdict.
    """
    if data_dir is not None and not Path(data_dir).is_dir():
        raise DataError(f"The data folder {data_dir} does not exist.")
    ohba = load_dataset("ohba")
    assert isinstance(ohba, FaultCounts)
    sets: dict[str, Data] = {
        "ohba": ohba,
        "ohba by effort": ohba.by_effort(),
        "musa-sys1-hourly": load_dataset("musa-sys1-hourly"),
    }
    for name, (file, options) in _OUTSIDE.items():
        if data_dir is not None and Path(data_dir, file).is_file():
            sets[name] = _tohma(Path(data_dir, file)) if name == "DS 2" else read(Path(data_dir, file), **options)
    if ds2 is not None:
        sets["DS 2"] = _tohma(ds2)
    rows = [*_fit_rows(sets), *_kim_rows()]
    return pd.DataFrame(rows).sort_values("table", kind="stable", ignore_index=True)


def _tohma(path: str | os.PathLike[str]) -> Data:
    try:
        data = read(path, **_TOHMA)
    except DataError:
        data = read(path)
    if (len(data), data.total) != (22, 86) or data.effort is None:
        raise DataError(f"Kuo's DS 2 has 86 faults in 22 days, with effort; {path} has {data.describe()}.")
    return data


def _shown(total: float | None, measure: str, fit: float) -> str:
    if total is None:
        prefix = ""
    else:
        prefix = f"m {total:.6g}, " if total < 1e6 else "m → ∞, "
    return f"{prefix}{measure} {fit:.6g}"


def _why_missing(data: str) -> str:
    return _LOST.get(data) or f"Give {option('data_dir')}, a folder that holds {_OUTSIDE[data][0]}."


def _fit_rows(sets: dict[str, Data]) -> Iterator[Row]:
    estimates = {}
    for printed in FITS:
        head = (printed.table, printed.row, _shown(printed.total, printed.measure, printed.fit))
        if printed.data not in sets:
            yield Row(*head, "", UNAVAILABLE, _why_missing(printed.data))
            continue
        ours = estimates[printed.data, printed.row] = estimate(
            sets[printed.data], printed.model, printed.method, **printed.options
        )
        judged = _judge(printed, ours)
        note = "" if ours.status == "converged" else ours.message
        shown = _shown(ours.params.get("m"), printed.measure, _measure(printed, ours))
        yield Row(*head, shown, judged[0], f"{judged[1]} {note}".strip())
        if printed.relative_error is not None:
            yield _relative_error_row(printed, ours)
    settings = [printed for printed in FITS if printed.relative_error is not None]
    for data, values in RELATIVE_ERRORS.items():
        for setting, value in zip(settings, values.split(), strict=True):
            head = ("Kuo 2001, Table VI", f"{data[:4]}, {setting.row}", f"RE {value}%")
            if data not in sets:
                yield Row(*head, "", UNAVAILABLE, _why_missing(data))
            else:
                # Table VI has settings that Table IV leaves out.
                point = estimates.get((data, setting.row)) or estimate(
                    sets[data], setting.model, setting.method, **setting.options
                )
                off = _percent_off(point)
                yield Row(*head, f"RE {off:.2f}%", AGREES if abs(off - float(value)) < 0.05 else DIFFERS)


def _percent_off(point: Estimate) -> float:
    return 100 * (point.fitted[-1] / point.data.total - 1)


def _measure(printed: Printed, point: Estimate) -> float:
    return criteria(point)[printed.measure.lower()]


def _printed_point(printed: Printed, ours: Estimate) -> Estimate | None:
    """An effort curve with no finite optimum leaves the printed rates without a scale."""
    stage = ours.spec.first_stage
    if printed.point is None or printed.total is None or (stage and not stage.identified):
        return None
    return replace(ours, params=ours.params | printed.point | {"m": printed.total})


def _judge(printed: Printed, ours: Estimate) -> tuple[str, str]:
    near_copy = printed.data == "SS1"
    name = printed.measure
    tolerance = _SAME_ON_NEAR_COPY if near_copy else _SAME
    fit = _measure(printed, ours)
    theirs = _printed_point(printed, ours)
    same_total = printed.total is None or math.isclose(printed.total, ours.params["m"], rel_tol=tolerance)
    if same_total and math.isclose(fit, printed.fit, rel_tol=tolerance):
        return AGREES, "Within 2%, on a copy of the data that has one fault more." if near_copy else ""
    if printed.data == "DS 2":
        return DIFFERS, "The paper's copy of the counts may differ."
    # Printed parameters are rounded, so they are held to 1%.
    if theirs and not math.isclose(_measure(printed, theirs), printed.fit, rel_tol=0.01):
        return MISPRINT, f"The printed parameters give {name} {_measure(printed, theirs):.6g}."
    if same_total:
        return MISPRINT, f"This estimate gives {name} {fit:.6g}."
    if printed.method == "mle":
        return BETTER, "The likelihood is greatest at our total."
    if fit <= printed.fit:
        return BETTER, ""
    return MISPRINT, f"No parameters give so low an {name}."


def _relative_error_row(printed: Printed, ours: Estimate) -> Row:
    def matches(point: Estimate) -> bool:
        return abs(_percent_off(point) - (printed.relative_error or 0.0)) < 0.05

    theirs = _printed_point(printed, ours)
    if matches(ours):
        verdict = AGREES, ""
    elif theirs and not matches(theirs):
        verdict = MISPRINT, f"Table III's parameters give {_percent_off(theirs):.2f}%."
    else:
        verdict = BETTER, "It follows from Table III's row, where our estimate differs."
    return Row(
        "Kuo 2001, Table VI",
        f"DS 1, {printed.row}",
        f"RE {printed.relative_error}%",
        f"RE {_percent_off(ours):.2f}%",
        *verdict,
    )


def _kim_rows() -> Iterator[Row]:
    ours = kim.estimates()
    theirs = kim.estimates(printed=True)
    for (gamma, eta), (theta, beta) in KIM_TABLE_2.items():
        point = ours[gamma, eta]
        data = ours[gamma, eta].data
        expected = theirs[gamma, eta].fitted[-1] - theta * gamma / eta  # Eq. 17 starts from m(0) = -θγ/η
        verdict = AGREES if math.isclose(expected, data.total, rel_tol=0.01) else MISPRINT
        reason = (
            f"By Eq. 17 the printed point expects {expected:.1f} failures, and there were {data.total}. {point.message}"
        )
        shown = _shown(point.params["m"], "log-likelihood", point.loglik)
        yield Row("Kim, Table 2", f"γ {gamma}, η {eta}", f"θ {theta}, β {beta}", shown, verdict, reason)
    refit, printed = ([cheapest_release(x, kim.COSTS) for x in points.values()] for points in (ours, theirs))
    holds = refit[0] < refit[1] < refit[2]
    reason = (
        f"The claim {'holds' if holds else 'does not hold'} at the sound form's estimates. Table 2's values give "
        f"{', '.join(f'{time:.1f}' for time in printed)}, but only because they scale the total by 1/η."
    )
    times = ", ".join("now" if time <= data.end else f"{time:.1f}" for time in refit)
    yield Row(
        "Kim, Figures 2 to 4",
        "order of release",
        "later as η falls",
        times,
        AGREES if holds else MISPRINT,
        reason,
    )
