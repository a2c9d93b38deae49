"""Projects that never stop: cycles at their releases, and a steady flow where there are no dates of release."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.data.cycles import trend_of_flow
from bayes_srgm.readers.cycle_ends import chosen_releases
from benchmarks import cycles as benchmark
from benchmarks import stand_ins
from tests.helpers import assert_mean, pinned

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
START = pd.Timestamp("2022-01-03")
WEEK = pd.Timedelta(weeks=1)
RELEASES = {f"v1.{n}.0": f"{START + (20 * n + 10) * WEEK:%Y-%m-%d}" for n in range(7)}
"""Every 20 weeks, and last in week 130."""


def flow(weeks=146, rate=6.0, seed=0):
    """A simulated export with no versions. A tenth of its bugs are never resolved."""
    rng = np.random.default_rng(seed)
    counts = rng.poisson(np.broadcast_to(rate, weeks))
    created = START + pd.to_timedelta(np.repeat(np.arange(weeks), counts) + rng.random(counts.sum()), "W").round("s")
    lags = pd.to_timedelta(rng.lognormal(2, 1, created.size), "D").round("s")
    resolved = (created + lags).where((rng.random(created.size) > 0.1) & (created + lags < START + weeks * WEEK))
    priority = rng.choice(["Critical", "Major", "Minor"], created.size, p=[0.1, 0.5, 0.4])
    return pd.DataFrame({"Type": "Bug", "Priority": priority, "Created": created, "Resolved": resolved})


BUGS = flow()
END = f"{START + 146 * WEEK - pd.Timedelta(days=1):%Y-%m-%d}"


def between(first_week, last_week, bugs=BUGS):
    return int(bugs["Created"].between(START + first_week * WEEK, START + last_week * WEEK, inclusive="left").sum())


@pytest.fixture(scope="module")
def cycle():
    return srgm.analyze(BUGS, released=RELEASES | {"v1.6.1": "2024-08-01", "v1.7.0-rc1": "2024-10-01"}, end=END)


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        ("1.0.0 1.0.1 1.1.0-rc1 1.1.0 1.1.1 2.0", "1.0.0 1.1.0 2.0"),
        ("0.0.1 0.0.2 0.1.0-rc1", "0.0.1 0.0.2"),
        ("1.0-beta1 1.0-beta2", "1.0-beta1 1.0-beta2"),
        ("spring autumn", "spring autumn"),
        ("2.8.0 3.0.0 2.9.0 3.1.0 2.10.0", "2.8.0 3.0.0 3.1.0"),
        ("app-1.0 docs-7.0 app-1.1 sprint-9 app-1.2", "app-1.0 app-1.1 app-1.2"),
        ("old-1.0 old-1.1 old-1.2 v2.0", "old-1.0 old-1.1 old-1.2 v2.0"),
        ("1.0 99.0 1.1 1.2 1.3", "1.0 1.1 1.2 1.3"),
    ],
)
def test_which_releases_end_a_cycle(names, chosen):
    days = {name: START + number * WEEK for number, name in enumerate(names.split())}
    assert chosen_releases(days, every_release=False) == chosen.split()
    assert chosen_releases(days, every_release=True) == names.split()


def test_hadoops_branches_give_one_rising_line_of_releases(outside):
    export, released = benchmark.project("HADOOP")
    names = [name for name, _ in srgm.read(export, released=released).about.cycle_ends]
    assert names[-13:] == "1.0.0 1.1.0 1.2.0 2.2.0 2.3.0 2.4.0 2.5.0 2.6.0 2.7.0 2.8.0 2.9.0 3.0.0 3.1.0".split()  # noqa: SIM905
    assert "0.22.0" not in names


def test_the_data_is_the_cycle_so_far_and_the_releases_are_named(cycle):
    data = cycle.data
    assert (data.total, data.end, data.about.usual_cycle) == (between(130, 146), 16, 20)
    assert "v1.6.0 on 2024-07-01" in data.about.understood and "passed over 2 releases" in data.about.understood
    assert sum(data.bugs.open_counts().values()) == BUGS["Resolved"].isna().sum()


def test_each_bug_is_learned_from_once(cycle):
    earlier = cycle.forecaster().field.known.earlier
    assert [(one.name, one.escaped[-1], one.recent) for one in earlier] == [
        (
            f"v1.{n}.0",
            between(20 * n + 10, 20 * n + 30),
            pytest.approx((1 + between(20 * n - 3, 20 * n + 10)) * (1 if n else 1.3)),
        )
        for n in range(6)
    ]


@pytest.mark.parametrize("weeks", [133, 146])
def test_the_forecast_is_the_last_13_weeks_rate_times_the_level(weeks):
    """With the level known, the count is Poisson. A young cycle takes the rest of its 13 weeks from the one before."""
    end = START + weeks * WEEK - pd.Timedelta(days=1)
    result = srgm.analyze(BUGS, released=RELEASES, end=end, priors=pinned(field_level=1.2, release_factor=1))
    law = stats.poisson(1.2 * (1 + between(weeks - 13, weeks)) * 20 / 13)
    now = result.data.end
    for draws in (result.residual_faults(lifetime=20), result.residual_faults(now + 30, lifetime=20)):
        assert_mean(draws, law.mean())
        assert_mean((draws - law.mean()) ** 2, law.var())
    assert (result.forecast(now + 20).to_numpy() == result.residual_faults(lifetime=20).to_numpy()).all()


def test_the_decision_compares_with_earlier_cycles_and_says_what_it_cannot_tell(cycle):
    decision = cycle.decide()
    assert decision.most == round(np.median([between(20 * n + 10, 20 * n + 30) for n in range(6)]))
    assert decision.table["chance"][0] == cycle.probability_at_most(decision.most, lifetime=20)
    assert "cannot tell a fault that escaped from a release from a bug in newer code" in " ".join(decision.terms)
    no = cycle.decide(residual=20)
    assert not no.ship and "waiting alone will not change this" in no.next_step and no.look_again == 21
    assert cycle.decide(residual=400).ship and cycle.decide(residual=60, severity="Critical").ship
    assert not cycle.decide(open_faults=0).ship and cycle.decide(open_faults=500).ship
    assert not cycle.decide(reliability=0.9).ship and not cycle.decide(srgm.Costs(1, 1, 5)).ship


def test_open_bugs_by_severity_add_up_and_a_saved_fit_answers_the_same(cycle, tmp_path):
    each = sum(cycle.open_faults(36, severity=name) for name in cycle.data.bugs.classes)
    assert each.equals(cycle.open_faults(36))
    cycle.save(tmp_path / "fit.nc")
    assert srgm.load(tmp_path / "fit.nc").summary().to_dict() == cycle.summary().to_dict()


def test_a_stale_export_of_cycles_does_not_ship():
    decision = srgm.analyze(BUGS, released=RELEASES, end=START + 156 * WEEK).decide()
    assert not decision.ship and "'silence' stands" in decision.reason


def test_one_release_or_a_cycle_that_has_only_just_begun():
    only = srgm.analyze(BUGS, released={"v1.6.0": RELEASES["v1.6.0"]}, end=END)
    assert not only.decide().gives_advice and only.decide(residual=400).ship
    fresh = srgm.analyze(BUGS, released=RELEASES | {"v1.7.0": END}, end=END).data
    assert fresh.total == between(130, 146) and "did not start a new cycle at 'v1.7.0'" in fresh.about.understood


def test_with_no_dates_a_flow_of_years_leads_with_what_can_be_said(command, tmp_path):
    BUGS.to_csv(path := tmp_path / "bugs.csv", index=False)
    answer = command("analyze", path, "--end", END, "--json", "--gate", status=3)
    as_test_phase = command("analyze", path, "--end", END, "--start", "2022-01-03", "--json")
    decision = answer["decision"]
    assert decision["reason"].startswith("The next 13 weeks should bring")
    assert f"{BUGS['Resolved'].isna().sum()} bugs open now" in decision["reason"]
    assert "--released" in decision["next_step"] and "--start" in decision["next_step"]
    assert answer["forecast"]["lower"] < 6 * 13 < answer["forecast"]["upper"] and decision["look_again"] <= 150
    assert as_test_phase.keys() <= answer.keys() and as_test_phase["decision"].keys() == decision.keys()
    assert answer["total_faults"]["median"] is None and as_test_phase["total_faults"]["median"]
    command("analyze", path, "--end", END, "--gate", "--residual", 150, "--lifetime", 26, "--field-use", "0.1..0.5")
    assert "not running out" in command("analyze", path, "--end", END, "--gate", "--residual", 500, status=3)


def test_a_replay_of_such_a_flow_gives_no_advice_either(command, written):
    printed = command("replay", written(BUGS.to_csv(index=False)), "--looks", 2, "--workers", 1)
    assert "there is no advice on shipping" in printed
    assert "test on" not in printed


@pytest.mark.parametrize("flags", [["--model", "goel-okumoto"], ["--by", "Priority"]], ids=str)
def test_a_flow_that_is_fitted_as_a_test_phase_says_so_once(command, written, flags):
    answer = command("analyze", written(BUGS.to_csv(index=False)), *flags, "--json")
    assert sum("fitted here as one test phase" in warning for warning in answer["warnings"]) == 1


def test_an_export_that_has_died_down_is_still_a_test_phase(cycle):
    died_down = srgm.analyze(flow(rate=20 * 0.96 ** np.arange(146)), draws=200)
    assert died_down.has_total
    assert "one test phase" not in " ".join([*died_down.warnings, *cycle.warnings])


@pytest.mark.parametrize(("growth", "direction"), [(1.02, "rising"), (1.0, "steady"), (0.98, "falling")])
def test_the_trend_of_a_flow(growth, direction):
    found = [trend_of_flow(srgm.read(flow(60, 10 * growth ** np.arange(-30, 30), seed))) for seed in range(20)]
    assert sum(trend.direction == direction for trend in found) >= 16


def test_a_github_address_gives_cycles_with_no_other_flag_and_so_does_its_snapshot(command, tmp_path, monkeypatch):
    now = dt.datetime.now(dt.UTC).replace(tzinfo=None, microsecond=0)
    times = [now - dt.timedelta(hours=20 * n) for n in range(900, 0, -1)]
    with stand_ins.GitHub(
        [stand_ins.Item(n + 1, t, t, n % 5 != 4, "fixed" if n % 9 else "open") for n, t in enumerate(times)]
    ) as server:
        server.releases = [
            {"tag_name": f"v2.{n}.0", "published_at": stand_ins.stamp(now - dt.timedelta(weeks=90 - 20 * n))}
            for n in range(5)
        ]
        monkeypatch.setenv("GITHUB_SERVER_URL", server.origin)  # since its host is not github.com
        live = command("analyze", server.address, "--labels", "bug", "--json")
        command("fetch", server.address, "-o", tmp_path / "bugs.json")
    flags = [tmp_path / "bugs.json", "--labels", "bug"]
    saved = command("analyze", *flags, "--json", "--report", tmp_path / "r.html")
    assert live["flow"]["usual_cycle"] == saved["flow"]["usual_cycle"] == 20 and not live["doubts"]
    assert live["decision"]["target"] == saved["decision"]["target"]
    assert saved["forecast"]["median"] == pytest.approx(live["forecast"]["median"], abs=2)
    assert saved["forecast"]["median"] == pytest.approx(20 * 168 / 20 * 0.8, rel=0.1)
    assert "The flow of bugs" in (tmp_path / "r.html").read_text(encoding="utf-8")
    replayed = command("replay", *flags, "--residual", 300, "--looks", 3, "--workers", 1, "--json")
    assert [look["ship"] for look in replayed["looks"]] == [True] * 3 and not replayed["warnings"]
    command("learn", *flags, "--field", "--save", tmp_path / "field.json")
    assert set(json.loads((tmp_path / "field.json").read_text())["priors"]) == {"level", "scatter"}
    assert command("analyze", *flags, "--field", tmp_path / "field.json", "--json")["forecast"] == saved["forecast"]
