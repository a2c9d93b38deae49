"""Saving a fit, and opening those of every released format."""

import json

import arviz as az
import numpy as np
import pytensor.tensor as pt
import pytest
import xarray as xr

import bayes_srgm as srgm
from tests.helpers import INPUTS, ROOT, fit

FIXTURES = ROOT / "tests" / "fixtures"
FEW_DRAWS = pytest.mark.filterwarnings("ignore:On open bugs")  # the files are kept small


@pytest.mark.parametrize(
    ("data", "arguments"),
    [
        (srgm.load_dataset("ohba"), {}),
        (srgm.load_dataset("musa-sys1-hourly"), {"likelihood": "overdispersed"}),
        (srgm.load_dataset("ohba"), {"model": "effort-linear", "effort_curve": "weibull"}),
        (
            srgm.load_dataset("ohba"),
            {"model": "hgdm-constant", "priors": {"m": srgm.Prior("Poisson", mu=400)}},
        ),
        (srgm.load_dataset("kim"), {"model": "geometric"}),
        (srgm.load_dataset("kim"), {"model": "weibull", "likelihood": "drift"}),
        (srgm.read(INPUTS / "jira.csv"), {"model": "hgdm-imperfect", "introduction": "constant"}),
        (
            srgm.FaultCounts([9, 3, 5, 1], covariates={"a/b é": [3, 1, 4, 1]}),
            {"model": "weibull", "covariates": True},
        ),
    ],
)
def test_a_loaded_fit_gives_the_same_answers(tmp_path, data, arguments):
    original = fit(data, **arguments, draws=300)
    original.save(path := tmp_path / "fit.nc")
    loaded = srgm.load(path)
    assert loaded.summary().to_dict() == original.summary().to_dict()
    assert loaded.data.about == data.about
    loaded.save(path)
    opened = az.from_netcdf(path)
    assert opened.posterior.to_dataset().equals(original.idata.posterior.to_dataset())
    assert {"pymc", "bayes-srgm"} <= set(json.loads(opened.attrs["bayes_srgm"])["versions"])
    opened.close()


def opened_whole(name):
    """These files stand for users' saved fits. Never write them again; add new ones for a new format."""
    loaded = srgm.load(FIXTURES / name)
    with xr.open_datatree(FIXTURES / name, engine="h5netcdf") as stored:
        assert loaded.idata.identical(stored.load())
        assert (loaded.total_faults() == stored.posterior["total_faults"]).all()
    return loaded


@pytest.mark.parametrize("name", ["single", "ensemble", "releases"])
def test_files_of_format_1_open_whole(name):
    loaded = opened_whole(f"format-1-{name}.nc")
    one = loaded.fits["2.0"] if name == "releases" else loaded
    assert (one.data.counts.tolist(), one.data.effort[0], one.data.date_of(6)) == (
        [12, 9, 5, 4, 1, 1],
        8,
        "2025-04-13",
    )
    effort = 3 if name == "ensemble" else None
    assert (one.forecast(np.inf, effort=effort) >= one.forecast(8, effort=effort)).all()
    assert (one.forecast(np.inf) == one.residual_faults()).all()
    assert one.summary().total.lower >= 32
    if name == "single":
        assert (one.spec.priors["a"], one.sampling.seed) == (srgm.Prior("Gamma", alpha=2, beta=40), 7)


@pytest.mark.parametrize("name", ["export", "changing-code", "releases"])
@FEW_DRAWS
def test_files_of_format_2_open_whole(name):
    loaded = opened_whole(f"format-2-{name}.nc")
    if name == "export":
        assert (loaded.data.total, loaded.data.of_severity("Critical").total) == (41, 4)
        assert (loaded.open_faults() == 2).all()
        assert "learned from 234 releases" in " ".join(repr(loaded.summary()).split())
    elif name == "changing-code":
        assert loaded.data.new_code.tolist() == [900, 500, 0, 700, 100, 0]
        assert (loaded.open_faults() == 54 - 44).all()
    else:
        assert [fit.data.total for fit in loaded.fits.values()] == [37, 32]


@FEW_DRAWS
def test_files_of_format_3_open_whole():
    detections, field, export = (opened_whole(f"format-3-{name}.nc") for name in ("detections", "field", "export"))
    assert detections.data.detections.sum(axis=0).tolist() == [17, 10, 15, 12, 16, 17, 12, 13]
    assert detections.spec.law.name == "rediscovery" and detections.forecast(12).mean() > 0
    learned = srgm.FieldModel.load(FIXTURES / "field-model-1.json")
    assert learned.table["escaped"].tolist() == [11, 12, 38]
    assert field.decide().to_dict() == field.decide(field=learned).to_dict()
    assert (export.data.total, export.data.of_severity("Critical").total) == (52, 6)
    assert (export.open_faults() == 5).all()


def test_an_interrupted_save_leaves_the_old_file_whole(tmp_path, logistic, ensemble, monkeypatch):
    logistic.save(path := tmp_path / "fit.nc")
    before = path.read_bytes()

    def interrupted(self, target, **options):
        target.write_bytes(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ensemble.save(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_files_that_cannot_be_opened_say_why(tmp_path, written):
    whole = (FIXTURES / "format-1-single.nc").read_bytes()
    for size in (0, 100, len(whole) // 2, len(whole) - 10):
        with pytest.raises(srgm.DataError, match="truncated"):
            srgm.load(written(whole[:size], "cut.nc"))
    tree = srgm.load(FIXTURES / "format-1-single.nc").idata
    tree.drop_nodes("constant_data").to_netcdf(tmp_path / "part.nc", engine="h5netcdf")
    tree.attrs["bayes_srgm_format"] = 99
    tree.to_netcdf(tmp_path / "newer.nc", engine="h5netcdf")
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    for name, cause in {
        "part": "damaged",
        "newer": "format 99.*upgrade",
        "other": "not a fit",
        "absent": "no such file",
    }.items():
        with pytest.raises(srgm.DataError, match=cause):
            srgm.load(tmp_path / f"{name}.nc")


def test_a_users_curve_opens_once_registered(tmp_path, hourly, monkeypatch):
    monkeypatch.setattr("bayes_srgm.curves.registry._registered", {})
    curve = srgm.Curve(
        "tanh", {"a": srgm.Parameter(srgm.Prior("HalfNormal", sigma=1))}, fraction=lambda t, a: pt.tanh(a * t)
    )
    original = fit(hourly, curve)
    original.save(path := tmp_path / "fit.nc")
    with pytest.raises(srgm.DataError, match="register"):
        srgm.load(path)
    srgm.register(curve)
    assert srgm.load(path).forecast(30).equals(original.forecast(30))


RATE = {"a": srgm.Parameter(srgm.Prior("HalfNormal", sigma=1))}


def test_a_saved_fit_never_opens_with_another_curve(tmp_path, hourly, monkeypatch):
    monkeypatch.setattr("bayes_srgm.curves.registry._registered", {})
    for name in ("goel-okumoto", "mine"):
        fit(hourly, srgm.Curve(name, RATE, fraction=lambda t, a: pt.tanh(a * t)), draws=400).save(tmp_path / name)
    srgm.register(srgm.Curve("mine", RATE, fraction=lambda t, a: a * t / (1 + a * t)))
    for name in ("goel-okumoto", "mine"):
        with pytest.raises(srgm.DataError, match=f"another formula than the one now called '{name}'"):
            srgm.load(tmp_path / name)


@FEW_DRAWS
def test_files_of_format_4_open_whole():
    saved = opened_whole("format-4-field.nc")
    learned = srgm.FieldModel.load(FIXTURES / "field-model-2.json")
    assert learned.weekly_effort == saved.forecaster().field.known.weekly_effort == 40
    assert saved.priors.loc["recent_rate_error", "prior"] == "Normal(mu=0, sigma=1)"
    assert (saved.residual_faults(lifetime=26) <= saved.residual_faults()).all()
    assert "pace" in opened_whole("format-4-export.nc").idata["fixing/posterior"]
