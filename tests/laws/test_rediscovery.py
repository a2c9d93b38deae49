"""Faults that were found again: the data, the law, its answers, and the classic estimators."""

import io
import itertools

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats
from scipy.special import expit, logit

import bayes_srgm as srgm
from benchmarks.rediscoveries import calibration, cases, real_checks, simulated
from benchmarks.sources import detection_studies
from tests.helpers import assert_mean, fit, log_terms, pinned

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
of = srgm.FaultCounts.from_detections
SMALL = np.array([[1, 0, 1, 0], [1, 0, 1, 1], [0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]], bool)


@pytest.fixture(scope="module")
def study():
    return fit(of(simulated(np.random.default_rng(1), 8, 90, 0.2, 1.0, 0.4)))


def likelihood(matrix, model="hgdm-constant", **params):
    return np.exp(
        log_terms(of(matrix), model, {"ease_spread": 1e-9, "skill_spread": 1e-9} | params, "rediscovery").sum()
    )


def test_with_no_spread_it_is_the_hypergeometric_law_with_the_sensed_counts_observed():
    new, sensed, chances = [2, 1, 1], [2, 2, 3], 0.7 * -np.expm1(-0.5 * np.arange(1, 4))
    ours = 0.0
    for later in itertools.product([0, 1], repeat=5):
        matrix = np.array([[1, *later[:2]], [1, *later[2:4]], [0, 1, later[4]], [0, 0, 1]])
        if matrix.sum(axis=0).tolist() == sensed:
            ours += likelihood(matrix, "hgdm-exponential", m=6, a=0.5, p_lt=0.7)
    theirs = sum(
        stats.poisson.pmf(m, 6)
        * stats.binom.pmf(sensed, m, chances).prod()
        * np.prod([srgm.hypergeometric.probability(new[i], m, sensed[i], sum(new[:i])) for i in range(3)])
        for m in range(4, 60)
    )
    assert ours == pytest.approx(theirs, rel=1e-8)


def by_quadrature(matrix, m, log_odds, spread):
    z = np.linspace(-8, 8, 801)
    chances = expit(np.asarray(log_odds)[..., None, :, None] + spread * z)
    rows = np.vstack([matrix, np.zeros(matrix.shape[1], bool)])[:, :, None]
    each = integrate.trapezoid(np.where(rows, chances, 1 - chances).prod(axis=-2) * stats.norm.pdf(z), z)
    orders = np.prod([np.prod(np.arange(1, x + 1)) for x in of(matrix).counts])
    return (m * each[..., :-1]).prod(axis=-1) * np.exp(-m * (1 - each[..., -1])) / orders


def test_eases_and_skills_are_integrated_out():
    assert likelihood(SMALL, m=8, p=0.3, ease_spread=1.5) == pytest.approx(
        by_quadrature(SMALL, 8, [logit(0.3)] * 4, 1.5), rel=1e-4
    )
    skills = np.random.default_rng(0).normal(0, 0.5, (3000, 4))
    exact = by_quadrature(SMALL, 8, logit(0.3) + skills - skills.mean(axis=1, keepdims=True), 1.0).mean()
    assert likelihood(SMALL, m=8, p=0.3, ease_spread=1.0, skill_spread=0.5) == pytest.approx(exact, rel=0.05)


def test_the_forecast_and_the_residual_have_their_closed_form():
    priors = pinned(m=200, ease_spread=1.5, skill_spread=1e-3) | {"p": srgm.Prior("LogitNormal", mu=-2, sigma=1e-5)}
    result = fit(of(SMALL), priors=priors)

    def missed(testers):
        return 200 * stats.norm.expect(lambda z: expit(2 - 1.5 * z) ** testers)

    assert_mean(result.residual_faults(), missed(4))
    for more in (1, 5, 100):
        assert_mean(result.forecast(4 + more), missed(4) - missed(4 + more))
    assert float(result.forecast(9).var()) == pytest.approx(missed(4) - missed(9), rel=0.08)
    assert (result.forecast(np.inf) == result.residual_faults()).all()
    expected = [200 * stats.norm.expect(lambda z, t=t: stats.binom.pmf(t, 4, expit(1.5 * z - 2))) for t in range(1, 5)]
    assert result.times_found()[1].mean(axis=0) == pytest.approx(expected, rel=1e-3)


def test_the_default_fit_uses_them_and_says_so(study, tmp_path):
    text = " ".join(repr(study.summary(residual=8)).split())
    for said in (
        "uses the faults that were found again",
        "Five more instances",
        "more instances, but",
        "tracker's duplicates",
        "ran high",
    ):
        assert said in text
    assert study.diagnose().ok and study.check()[0].name == "times found" and "no reliability growth" not in text
    assert isinstance(fit(study.data, "ensemble"), srgm.Ensemble) and fit(study.data, "weibull").label == "weibull"
    assert "ease_spread" in srgm.build(study.data).named_vars
    study.save(tmp_path / "fit.nc")
    loaded = srgm.load(tmp_path / "fit.nc")
    assert (loaded.data.detections == study.data.detections).all() and (loaded.forecast(13) == study.forecast(13)).all()
    ax = srgm.plots.times_found(study, ax=Figure().subplots())
    assert ax.lines[0].get_ydata().sum() == study.data.total
    assert srgm.backtest(study.data, folds=2, workers=1, seed=1, progress=False).failures == 0


def test_the_check_rejects_two_kinds_of_fault():
    rng = np.random.default_rng(0)
    matrix = rng.random((300, 12)) < np.repeat([0.08, 0.85], 150)[:, None]
    assert not fit(of(matrix)).check()[0].ok


def test_with_nothing_found_twice_it_warns_and_does_not_ship():
    result = fit(of(np.eye(4)))
    assert "No fault was found twice" in result.warnings[0] and not result.decide(residual=10**6).ship
    assert srgm.estimate(result.data, method="chao").status == "no-finite-optimum"


def test_chao_and_the_jackknife():
    matrix = simulated(np.random.default_rng(2), 6, 60, 0.2, 1.0, 0.3)
    data, times = of(matrix), matrix.sum(axis=1)
    once, twice = (times == 1).sum(), (times == 2).sum()
    chao = srgm.estimate(data, method="chao")
    assert (
        chao.params["m"]
        == pytest.approx(data.total + 5 / 6 * once**2 / (2 * twice))
        == srgm.estimate(data, "chao").params["m"]
    )

    def found_without(count):
        return np.mean(
            [np.delete(matrix, out, axis=1).any(axis=1).sum() for out in itertools.combinations(range(6), count)]
        )

    first = 6 * data.total - 5 * found_without(1)
    second = (36 * data.total - 2 * 25 * found_without(1) + 16 * found_without(2)) / 2
    assert [srgm.estimate(data, method=name).params["m"] for name in ("jackknife", "jackknife-2")] == pytest.approx(
        [first, second]
    )
    # By the delta method, with Poisson frequencies.
    unseen = chao.params["m"] - data.total
    factor = np.exp(stats.norm.ppf(0.95) * np.sqrt(np.log1p(1 / unseen + 4 / once + 1 / twice)))
    assert chao.intervals().loc["m", ["lower", "upper"]].tolist() == pytest.approx(
        data.total + unseen * factor ** np.array([-1, 1])
    )


@pytest.mark.parametrize(
    "text",
    [
        "tester,fault\n1,7\n1,8\n1,11\n3,7\n3,8\n3,9\n4,8\n4,10\n",
        "Reviewer,Defect\nA,crash\nA,hang\nA,typo\nB,\nC,Crash\nC,hang\nC,leak\nD,hang\nD,slow\n",
        "Fault "
        "ID,Date\nF2,2025-03-07\nF4,2025-03-07\nF1,2025-03-03\nF2,2025-03-03\nF5,2025-03-03\n,2025-03-04\nF1,2025-03-05\nF2,2025-03-05\nF3,2025-03-05\n",
        "Fault,A,B,C,D\ncrash,X,-,X,\nhang,x,,x,x\nleak,,,X,\nslow,,,,X\nnot seen,,,,\ntypo,X,,,\n",
        ",A,B,C,D\nF1,✓,,✓,\nF2,✓,,✓,✓\nF3,,,✓,\nF4,,,,✓\nF5,✓,,,\n",
        "Defect,1,2,3,4\n1,1,0,1,0\n2,1,0,1,1\n3,0,0,1,0\n4,0,0,0,1\n5,1,0,0,0\nTotal,3,0,3,2\n",
        "Tester;F1;F2;F3;F4;F5\nA;1;1;0;0;1\nB;0;0;0;0;0\nC;1;1;1;0;0\nD;0;1;0;1;0\n",
    ],
)
def test_each_layout_gives_the_same_detections(text):
    data = srgm.read(io.StringIO(text))
    assert sorted(data.detections.tolist()) == sorted(SMALL.tolist()) and data.counts.tolist() == [3, 0, 1, 1]


def test_frames_marks_cuts_and_tables_of_counts():
    marked = pd.DataFrame(np.where(SMALL, "X", None), columns=list("ABCD"))
    assert (of(marked).detections == SMALL).all() and (
        srgm.read(pd.DataFrame(SMALL, columns=list("ABCD"))).detections == SMALL
    ).all()
    assert of(SMALL).until(3).detections.shape == (4, 3) and of(SMALL).to_frame()["sensed"].tolist() == [3, 0, 3, 2]
    named = srgm.read(io.StringIO("who,what\nA,1\nB,1\nB,2\n"), fault="what", instance="who", instances=4)
    assert named.counts.tolist() == [1, 1, 0, 0]
    for text in ("tester,faults\nA,1\nB,1\nA,0\n", "run,fault\n1,4\n2,4\n3,1\n", "week,faults,fixed\n1,1,0\n2,1,1\n"):
        assert srgm.read(io.StringIO(text)).detections is None


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: of([[1], [1]]), "single test instance"),
        (lambda: of([1, 0]), "must be a matrix"),
        (lambda: of([[1, 2]]), "column 2 of the detections is '2'"),
        (lambda: fit(of([[0, 0]])), "No faults were found"),
        (lambda: fit(of(SMALL), "weibull", "rediscovery"), "needs an HGDM"),
        (lambda: fit(srgm.load_dataset("ohba"), likelihood="rediscovery"), "which instance found which fault"),
        (lambda: srgm.estimate(srgm.load_dataset("ohba"), method="chao"), "which instance found which fault"),
        (lambda: srgm.read(io.StringIO("Fault,A,B\na,X,\nb,X,?\nc,,X\nd,X,X\n")), "Row 3.*'B'.*is no mark"),
    ],
)
def test_refusals(ask, cause):
    with pytest.raises(srgm.DataError, match=cause):
        ask()


def test_the_protocol_has_46_cases_and_the_command_reads_a_study(outside, command, tmp_path):
    assert len(list(cases(detection_studies()))) == 46
    fields = command(
        "analyze", outside / "detections.csv", "--where", "study=eick", "--json", "--report", tmp_path / "r.html"
    )
    assert fields["data"]["end"] == 8 and sum(fields["found_again"]["frequencies"]) == fields["data"]["faults"]
    assert "found only once" in (tmp_path / "r.html").read_text()


@pytest.mark.slow
def test_it_is_calibrated():
    assert calibration(90, workers=1)["p"].min() > 0.01 / 6


@pytest.mark.slow
def test_nuts_agrees(study):
    with srgm.build(study.data) as model:
        trace = pm.sample(chains=4, random_seed=1, progressbar=False, target_accept=0.95)
    theirs, ours = np.log1p(srgm.from_pymc(trace, model).forecast(13)), np.log1p(study.forecast(13))
    assert_mean(theirs.to_numpy() - ours.to_numpy(), 0)
    assert float(theirs.std()) == pytest.approx(float(ours.std()), rel=0.1)


def test_doubt_about_the_hardest_faults_widens_the_residual_but_hardly_the_next_testers_finds(study):
    def width(draws):
        span = srgm.interval(draws)
        return np.log((span.upper + 1) / (span.lower + 1))

    plain = study.switched(hard_faults=False)
    assert "hard_fault_factor" in study.priors.index and "hard_fault_factor" in study.model.named_vars
    assert "hard_fault_factor" not in plain.priors.index
    assert width(study.residual_faults()) > 1.4 * width(plain.residual_faults())
    assert width(study.expected_faults(9)) < 1.1 * width(plain.expected_faults(9))
    assert (study.forecast(np.inf) == study.residual_faults()).all()
    with pytest.raises(srgm.DataError, match="hard_faults belongs to a fit of who found"):
        fit(study.data, "weibull", hard_faults=True)


@pytest.mark.parametrize("seed", range(3))
def test_the_range_holds_when_the_law_of_ease_is_another(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.random((3000, 20)) < rng.beta(0.5, 2, (3000, 1))
    result = fit(of(matrix))
    unseen = len(matrix) - result.data.total
    span = srgm.interval(result.residual_faults())
    assert srgm.interval(result.residual_faults(hard_faults=False)).upper < unseen
    assert span.lower <= unseen <= span.upper


def test_too_many_testers_are_refused_at_once():
    with pytest.raises(srgm.DataError, match=r"Too many test instances.*5,000, where the limit is 1,000.*ensemble"):
        fit(of(np.random.default_rng(0).random((3000, 5000)) < 0.001))


def default_forecasts(seen, testers):
    default = fit(seen)
    fits = {"default": default, "plain": default.switched(hard_faults=False)}
    return {name: (one.forecast(testers).to_numpy(), one.residual_draws) for name, one in fits.items()}, None


@pytest.mark.slow
def test_the_ranges_hold_in_each_real_check(outside):
    means = real_checks(default_forecasts)[0].groupby(["forecast", "of"])[["90% covers", "log CRPS"]].mean()
    assert len(means.loc["default"]) == 3 and (means.loc["default", "90% covers"] >= 0.85).all()
    assert (means.loc["default", "log CRPS"] <= means.loc["plain", "log CRPS"]).all()
