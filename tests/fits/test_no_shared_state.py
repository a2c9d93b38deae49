"""Whatever a user does to something that a fit returned, later answers stay as they were."""

import contextlib
import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_srgm as srgm
from tests.helpers import export, fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")


def spoil(value):
    """Edit in place whatever can be edited."""
    if isinstance(value, xr.DataArray):
        spoil(value.data)
    elif isinstance(value, np.ndarray):
        with contextlib.suppress(ValueError):  # a read-only array refuses
            value[...] = 0
    elif isinstance(value, pd.DataFrame):
        value[value.columns[0]] = 0
        del value[value.columns[-1]]
    elif isinstance(value, srgm.Prior):
        spoil(value.parameters)
    elif isinstance(value, dict | list | tuple):
        for part in list(value.values() if isinstance(value, dict) else value):
            spoil(part)
        if not isinstance(value, tuple):
            value.clear()
    elif dataclasses.is_dataclass(value) and hasattr(value, "table"):
        spoil(value.table)


@pytest.mark.parametrize("model", [None, "weibull"])
def test_a_fits_answers_survive_edits_of_all_that_it_returned(model):
    data = srgm.read(export(), end="2025-05-25")
    result, untouched = fit(data, model, draws=400), fit(data, model, draws=400)
    one = result if model else result.fits["weibull"]
    returned = [
        *(result.residual_draws, result.member_draws, result.specifications, result.priors, result.warnings),
        *(result.total_faults(), result.residual_faults(), result.forecast(30), result.mean_value(5)),
        *(result.diagnose(), result.check(), result.sensitivity(), result.replicates(), result.decide()),
        *(result.time_to_fix(), result.open_faults(30), result.summary().to_dict()),
        *(one.draws.flat, list(one.draws.posterior.values()), list(one.spec.priors.values())),
        result.idata.posterior["residual_faults"],
    ]
    spoil(returned)
    assert result.summary().to_dict() == untouched.summary().to_dict()
    assert fit(data, model, draws=400).summary().to_dict() == untouched.summary().to_dict()


def test_one_field_model_shares_nothing_with_the_next_or_with_a_fit(ohba):
    before = srgm.learn_field().to_dict()
    field = srgm.learn_field()
    result = fit(ohba, "weibull", field=field, draws=100)
    expected = fit(ohba, "weibull", field=True, draws=100).summary().to_dict()
    spoil([field.priors, field.learned_from, srgm.learn_field().to_dict()])
    assert srgm.learn_field().to_dict() == before
    assert result.summary().to_dict() == expected


def test_an_edit_of_a_field_model_reaches_the_next_fit_that_is_given_it(ohba):
    field = srgm.learn_field()
    usual = fit(ohba, "weibull", field=field, draws=100).residual_faults(lifetime=26).median()
    field.priors["level"] = srgm.Prior("LogNormal", mu=2, sigma=0.4)
    assert fit(ohba, "weibull", field=field, draws=100).residual_faults(lifetime=26).median() > 4 * usual


def test_changing_an_answer_leaves_the_fit_alone(hourly):
    result = fit(hourly, "goel-okumoto", draws=400)
    before = result.summary().to_dict()
    for answer in (
        result.residual_faults(),
        result.total_faults(),
        result.forecast(np.inf),
        result.idata.posterior["a"],
    ):
        answer += 328
    result.warnings.append("mine")
    assert result.summary().to_dict() == before
