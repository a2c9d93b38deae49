"""Release dates, and the field model that is learned from earlier releases."""

import io
import json
import os
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.components.field_priors import WINDOWS, EarlierRelease, Further, shipped_field
from bayes_srgm.inference.sampling import Sampling
from bayes_srgm.learning.field_model import learned_from
from bayes_srgm.model.after_release import team_model
from bayes_srgm.model.graphs import Density, Graphs
from benchmarks.sources import ship_cases, shipped_histories
from tests.helpers import fit, shipped_versions

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
BUGS, DATES = shipped_versions(3)


@pytest.fixture(scope="module")
def versions():
    return srgm.read_groups(BUGS, released=DATES)


@pytest.fixture(scope="module")
def learned(versions):
    return srgm.learn_field(versions)


def test_a_date_in_mid_week_parts_the_faults_exactly(versions, learned):
    for name, row in learned.table.iterrows():
        after = (BUGS["Created"][BUGS["Version"] == name] - pd.Timestamp(DATES[name])) / pd.Timedelta(weeks=1)
        testing = versions[name].before_release()
        assert testing.total == testing.bugs.reported.size == row["found"] == (after < 0).sum()
        assert row["escaped"] == after.between(0, 26).sum()
    assert "no time in the field: '4.0'" in learned.verdict


def test_the_protocols_cases_come_out_of_the_export(outside):
    histories = shipped_histories()
    for case in ship_cases().itertuples():
        data = histories[case.project][case.version]
        assert np.diff(data.found_by([0, data.released, data.released + 26])).round(6).tolist() == [
            case.seen,
            case.next_26,
        ]


def test_dates_come_from_a_file_a_mapping_jira_or_git(versions, tmp_path):
    files = {
        "bare.csv": "".join(f"{name},{date}\n" for name, date in DATES.items()),
        "headed.csv": "Start date;Release date;Name\n" + "".join(f"2020-01-01;{d};v{n}\n" for n, d in DATES.items()),
        "object.json": json.dumps(DATES),
        "jira.json": json.dumps([{"id": 7, "name": n, "released": True, "releaseDate": d} for n, d in DATES.items()]),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    repository = tmp_path / "code"

    def git(*arguments, date="2020-01-01"):
        who = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
        environment = os.environ | {"GIT_COMMITTER_DATE": f"{date}T12:00:00"}
        subprocess.run(["git", "-C", repository, *who, *arguments], check=True, capture_output=True, env=environment)

    repository.mkdir()
    git("init")
    git("commit", "--allow-empty", "-m", "Start")
    git("tag", "rel/app-2.0.0-rc1")
    for name, date in DATES.items():
        git("tag", "-a", f"rel/app-{name}.0", "-m", name, date=date)
    for source in (*(tmp_path / name for name in files), str(repository), DATES, DATES["2.0"]):
        assert srgm.read(BUGS, release="2.0", released=source).released == versions["2.0"].released
    issues = [
        {"id": n, "fields": {"issuetype": "Bug", "created": str(bug.Created), "versions": [version]}}
        for n, bug in enumerate(BUGS.itertuples())
        for version in [{"name": bug.Version, "released": bug.Version != "4.0", "releaseDate": DATES[bug.Version]}]
    ]
    own = srgm.read_groups(io.StringIO(json.dumps({"issues": issues})))
    assert [one.released for one in own.values()] == [*(versions[f"{n}.0"].released for n in (1, 2, 3)), None]


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: srgm.read(BUGS, released=DATES), "release="),
        (lambda: srgm.read_groups(BUGS, released="2023-01-01"), "its own date"),
        (lambda: srgm.read_groups(BUGS, released={"1.0": "03/04/2022"}), "ambiguous"),
        (lambda: srgm.read_groups(BUGS, released="nowhere.csv"), "Cannot read nowhere.csv"),
        (lambda: srgm.FaultCounts([3, 2], released=0), "above 0"),
        (lambda: srgm.FaultCounts([3, 2], released="2025-01-01"), "no dates"),
        (lambda: srgm.FaultCounts([3, 2]).before_release(), "not known"),
        (lambda: srgm.learn_field([srgm.FaultCounts([3, 2], released=1)]), "by name"),
    ],
)
def test_refusals(ask, cause):
    with pytest.raises(srgm.DataError, match=cause):
        ask()


def release(escaped, weeks=104.0, age=104.0, recent=20.0):
    """Its faults come along an exponential curve with a mean of 16 weeks."""
    counts = np.round(escaped * np.expm1(-WINDOWS.clip(max=weeks) / 16) / np.expm1(-weeks / 16)).astype(int)
    return EarlierRelease("r", age, 40, recent, Further(6.0, 0.9, 0.2), weeks, tuple(counts.tolist()))


def test_the_likelihood_is_that_of_scipy_and_has_the_moments_of_its_story():
    one = release(30, weeks=20.0, age=26.0, recent=40.0)
    values = {"level": 0.7, "size_effect": -0.3, "within_reach": 0.2, "time": 18, "shape": 0.8, "scatter": 0.5}
    values |= {"steadiness": 15, "wander_1": 0.2, "wander_2": 9, "wander_4": 9, "wander_8": 9}
    density = Density("field", Graphs(team_model(shipped_field(), [one])))
    terms = density.log_terms({name: np.array([x], float) for name, x in values.items()}, ["escaped", "timing"])
    curve = stats.weibull_min(0.8, scale=18).cdf
    use = 26 * 0.7 * 2**-0.3 * np.exp(0.2 * 26 * 7 / 365.25) * curve(20) / curve(26)
    reached, unreached, spells = 6 * (0.2 * use / 4) ** 0.9, 0.8 * use * 40 / 13, 15 * curve(20)
    rng, size = np.random.default_rng(0), 2_000_000
    story = (
        rng.gamma(4, 1 / 4, size)
        * rng.gamma(spells, 1 / spells, size)
        * (unreached + reached * rng.gamma(5, 1 / 5, size))
    )
    shape = story.mean() ** 2 / story.var()
    assert terms["escaped"].item() == pytest.approx(
        stats.nbinom(shape, shape / (shape + story.mean())).logpmf(30), abs=0.01
    )
    shares, counts = 15 * np.diff(curve([0, 4, 8, 13, 20])), np.diff(one.escaped[:4], prepend=0)
    assert terms["timing"].item() == pytest.approx(stats.dirichlet_multinomial(shares, 30).logpmf(counts))


def level_after(*releases):
    learned = learned_from(shipped_field(), releases, Sampling(1))
    assert learned.diagnose().ok
    return float(np.log(learned.idata["posterior"]["level"]).mean())


def test_releases_count_for_what_they_show_and_less_when_old():
    none, many, few = shipped_field().priors["level"].parameters["mu"], [release(150)] * 6, [release(8)] * 6
    assert level_after(*few) < none - 0.4 and level_after(*many) > none + 0.4
    assert none < level_after(*(one._replace(age=520) for one in many)) < level_after(*many) - 0.2
    assert none < level_after(*[release(round(150 * -np.expm1(-1 / 16)), weeks=1.0)] * 6) < level_after(*many)


def test_it_saves_as_small_json_and_keeps_its_model(learned, versions, tmp_path):
    learned.save(path := tmp_path / "field.json")
    loaded = srgm.FieldModel.load(path)
    assert path.stat().st_size < 6000 and loaded.table.equals(learned.table) and loaded.diagnose().ok
    assert loaded.idata["posterior"].equals(learned.idata["posterior"]) and isinstance(loaded.model, pm.Model)
    by_object, by_name = (fit(versions["4.0"], "weibull", field=field) for field in (learned, path))
    assert (by_object.residual_faults(lifetime=26) == by_name.residual_faults(lifetime=26)).all()
    assert "after the end of this data" in " ".join(
        fit(versions["2.0"].before_release(), "weibull", field=path).warnings
    )
    for damage, cause in (({"bayes_srgm_field": 3}, "upgrade"), ({"priors": {}}, "damaged")):
        path.write_text(json.dumps(learned.to_dict() | damage))
        with pytest.raises(srgm.DataError, match=cause):
            srgm.FieldModel.load(path)


def test_an_earlier_forecast_knows_nothing_that_came_later(learned):
    more = BUGS[(BUGS["Version"] == "1.0") & (BUGS["Created"] > DATES["2.0"])]
    changed = srgm.learn_field(srgm.read_groups(pd.concat([BUGS, *[more] * 30]), released=DATES))
    forecasts = [one.table[["median", "lower", "upper"]] for one in (learned, changed)]
    assert len(more) and forecasts[0][:2].equals(forecasts[1][:2]) and not forecasts[0].equals(forecasts[1])


def test_plain_counts_will_do_and_none_gives_the_shipped_prior():
    field = srgm.learn_field({"1.0": srgm.FaultCounts([4] * 20 + [1] * 30, released=20), "x": srgm.FaultCounts([9])})
    assert field.table.loc["1.0", ["found", "escaped"]].tolist() == [80, 26] and "no date of release" in repr(field)
    assert srgm.learn_field().priors == shipped_field().priors and "none of your own" in repr(srgm.learn_field())
    failed = replace(field, learned_from={**field.learned_from, "problems": ["the runs disagree"]})
    assert not fit(srgm.FaultCounts([4] * 20), "weibull", field=failed).decide(residual=9999, lifetime=26).ship


def test_the_picture_has_each_release(learned, versions):
    ax = srgm.plots.escapes(fit(versions["4.0"], "weibull", field=learned), ax=Figure().subplots())
    assert ax.lines[0].get_xydata().tolist() == learned.table[["found", "escaped"]].to_numpy().tolist()


@pytest.mark.slow
def test_one_command_does_it_all(command, learned, versions, written, tmp_path):
    files = [written(BUGS.to_csv(index=False)), "--released", written(json.dumps(DATES), "dates.json")]
    testing = command("analyze", *files, "--release", "4.0", "--json", "--report", tmp_path / "report.html")
    assert "taken as in testing" in testing["data"]["understood"] and len(testing["field"]["earlier"]) == 3
    assert testing["decision"] == json.loads(json.dumps(fit(versions["4.0"], field=learned).decide().to_dict()))
    page = (tmp_path / "report.html").read_text()
    assert "in worse shape" in page and "what reached users after it" in page and "The 90% range held in" in page
    out = command("analyze", *files, "--release", "2.0", "--model", "weibull")
    assert "taken as released" in out and 'open-source projects ("releases")' in " ".join(out.split())
    first = command("analyze", *files, "--release", "1.0", "--end", DATES["1.0"], "--model", "weibull", "--json")
    assert "taken as in testing" in first["data"]["understood"] and not first["field"]["earlier"]
    assert "3 earlier releases" in command("learn", *files, "--field", "--save", tmp_path / "field.json")
    assert srgm.FieldModel.load(tmp_path / "field.json").priors == learned.priors
    assert "probably 0.1 to 2 times" in command("analyze", "ohba", "--lifetime", 26, "--field-use", "0.1..2")


def test_analyze_is_the_commands_route_and_replay_takes_it_too(command, written):
    export = written(BUGS.to_csv(index=False))
    dates = written(json.dumps(DATES), "dates.json")
    flags = [export, "--released", dates, "--release", "4.0", "--model", "weibull", "--json"]
    decision = srgm.analyze(export, "weibull", release="4.0", released=DATES).decide()
    assert decision.chance_worse is not None
    assert command("analyze", *flags)["decision"] == json.loads(json.dumps(decision.to_dict()))
    replayed = command("replay", *flags, "--looks", 2, "--workers", 1)
    assert (replayed["looks"][-1]["ship"], replayed["looks"][-1]["reason"]) == (decision.ship, decision.reason)
    assert "knows of reports up to" in " ".join(replayed["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "flag"), [("replay", "--looks"), ("backtest", "--folds")])
def test_a_learned_field_model_goes_to_other_processes(command, written, name, flag):
    export = written(BUGS.to_csv(index=False))
    dates = written(json.dumps(DATES), "dates.json")
    arguments = [name, export, "--released", dates, "--release", "4.0", "--model", "weibull", flag, 2, "--json"]
    assert command(*arguments, "--workers", 2) == command(*arguments, "--workers", 1)


def test_analyze_suits_a_released_version_and_leaves_a_users_choice_alone():
    options = {"release": "2.0", "released": DATES, "draws": 100}
    out = srgm.analyze(BUGS, "weibull", **options)
    assert "taken as released" in out.data.about.understood and out.spec.origin.priors == "releases"
    own = srgm.analyze(BUGS, "weibull", field=False, **options)
    assert "taken as" not in own.data.about.understood and not own.spec.origin.words
    first = srgm.analyze(io.StringIO(BUGS.to_csv(index=False)), "weibull", **options, end=DATES["2.0"])
    assert [release.name for release in first.forecaster().field.known.earlier] == ["1.0"]
    with pytest.raises(srgm.DataError, match="relase"):
        srgm.analyze("ohba", relase="2.0")
