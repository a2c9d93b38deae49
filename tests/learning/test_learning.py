"""Priors learned from earlier releases."""

import json

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as srgm
from bayes_srgm.data.about import About
from bayes_srgm.learning.bank import banks_of
from bayes_srgm.learning.learn import Lesson, cases_of
from bayes_srgm.numerics.scores import crps
from bayes_srgm.priors.learned import SHIPPED_FILE, learned_priors
from tests.helpers import export, fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
QUIET = {"seed": 1, "workers": 1, "progress": False}


def release(seed):
    """Reports that rise, and then die away much sooner than the default priors expect."""
    return srgm.simulate("weibull", {"m": 120, "a": 0.125, "b": 2}, 60, seed=seed)


@pytest.fixture(scope="module")
def learned():
    return srgm.learn_priors({str(n): release(n) for n in range(8)}, cuts=[9], folds=2, **QUIET)


def test_learning_helps_on_a_new_release_of_the_same_kind(learned):
    assert learned.helped and "Learning helped" in learned.verdict
    new = release(99)
    seen = new.until(9)
    ours, default = (
        crps(np.log1p(fit(seen, priors=priors).residual_faults()), np.log1p(new.total - seen.total))
        for priors in (learned, None)
    )
    assert ours < 0.8 * default


def test_reweighting_a_bank_scores_what_a_fit_with_those_priors_does():
    cases = cases_of({"a": release(1), "b": release(2)}, [9], 10)
    start = srgm.LearnedPriors(**vars(learned_priors("releases")) | {"evidence": 1.0})
    lesson = Lesson(cases, [banks_of(case, None, (0, j)) for j, case in enumerate(cases)], start)
    scores, gradient = lesson._problem.scores(lesson._from, np.ones(2))
    for case, (_, far) in zip(cases, scores, strict=True):
        assert far == pytest.approx(
            crps(np.log1p(fit(case.seen, priors=start).residual_faults()), np.log1p(case.came[1])), rel=0.15
        )
    step = 1e-3 * np.random.default_rng(0).normal(size=gradient.shape)
    above, below = (lesson._problem.scores(lesson._from + side * step)[0].sum(axis=0) @ [0.5, 1] for side in (1, -1))
    assert (above - below) / 2 == pytest.approx((gradient * step).sum(), rel=0.01)


def test_the_evidence_equals_quadrature(hourly):
    from scipy import special, stats

    a = np.linspace(1e-4, 1, 20_000)
    share, total = 1 - np.exp(-25 * a), hourly.total
    logs = (
        np.log(-np.diff(np.exp(-a[:, None] * hourly.edges))) @ hourly.counts - special.gammaln(hourly.counts + 1).sum()
    )
    logs += (
        special.gammaln(2 + total)
        + 2 * np.log(0.02)
        - (2 + total) * np.log(0.02 + share)
        + stats.gamma.logpdf(a, 2, scale=0.1)
    )
    priors = {"m": srgm.Prior("Gamma", alpha=2, beta=0.02), "a": srgm.Prior("Gamma", alpha=2, beta=10)}
    assert fit(hourly, "goel-okumoto", priors=priors).draws.log_evidence == pytest.approx(
        special.logsumexp(logs) + np.log(a[1] - a[0]), abs=0.05
    )


def test_few_releases_stay_near_the_start_and_a_failure_is_said():
    odd = {"fast": srgm.FaultCounts([9] * 8 + [0] * 40), "slow": srgm.FaultCounts([9] * 8 + [30] * 40)}
    with pytest.warns(srgm.FitWarning, match="Learning did not help"):
        learned = srgm.learn_priors(odd, "releases", cuts=[8], **QUIET)
    seen = odd["fast"].until(8)
    ours, shipped = (fit(seen, "weibull", priors=priors, draws=400) for priors in (learned, "releases"))
    assert ours.spec.priors["a"].typical() == pytest.approx(shipped.spec.priors["a"].typical(), rel=0.15)
    assert "These priors did not beat the releases ones" in " ".join(ours.warnings)


def test_they_are_ordinary_priors_and_survive_saving(learned, tmp_path):
    learned.save(path := tmp_path / "team.json")
    assert json.loads(path.read_text())["learned_from"]["releases"] == list("01234567")
    seen = release(99).until(9)
    result = fit(seen, priors=path)
    assert result.residual_faults().equals(fit(seen, priors=learned).residual_faults())
    assert (
        result.priors.loc[("weibull", "a"), "prior"].startswith("LogNormal") and result.members()["weight"].std() > 0.01
    )
    assert [rv.name for rv in srgm.build(seen, "weibull", priors=learned).free_RVs] == ["expected_found", "a", "b"]
    result.save(tmp_path / "fit.nc")
    assert srgm.load(tmp_path / "fit.nc").summary().to_dict() == result.summary().to_dict()
    assert "learned from 8 releases of your own" in result.summary().assumptions[0]


def test_bad_priors_and_histories_are_refused(learned, written, ohba):
    newer = json.dumps(learned.to_dict() | {"bayes_srgm_priors": 9})
    for priors, cause in (
        ("release", "Unknown priors"),
        (written("{}", "a.json"), "no file of learned priors"),
        (written(newer, "b.json"), "upgrade"),
    ):
        with pytest.raises(srgm.DataError, match=cause):
            srgm.fit(ohba, priors=priors)
    with pytest.raises(srgm.DataError, match="gamma is not among them"):
        srgm.fit(ohba, "gamma", priors="releases")
    for histories, cause in (({"a": ohba}, "two or more"), ({"a": ohba, "b": release(1)}, "one unit")):
        with pytest.raises(srgm.DataError, match=cause):
            srgm.learn_priors(histories)


def test_the_shipped_priors_carry_credit_and_no_rows():
    fields = json.loads(SHIPPED_FILE.read_text(encoding="utf-8"))
    assert "CC BY 4.0" in fields["learned_from"]["credit"]
    assert SHIPPED_FILE.stat().st_size < 6000


def versions():
    frames = [export(150, seed=n).assign(Version=name) for n, name in enumerate(["1.8", "1.9", "1.10"])]
    for n, frame in enumerate(frames):
        frame[["Created", "Resolved"]] += pd.Timedelta(weeks=30 * n)
    return pd.concat(frames)


def test_from_an_export_to_an_answer_by_command(command, tmp_path):
    versions().to_csv(path := tmp_path / "export.csv", index=False)
    assert "1.8 (150), 1.9 (150), 1.10 (150)" in command("inspect", path)
    now = ["--release", "1.10", "--end", "2026-06-01", "--model", "weibull"]
    assert "use --priors releases" in " ".join(command("analyze", path, *now, "--json")["warnings"])
    assert '"releases"' in command("analyze", path, *now, "--priors", "releases", "--json")["priors_from"]
    assert "of 3 releases" in command("learn", path, "--cuts", 13, "--workers", 1, "--save", tmp_path / "team.json")
    assert "which were not on record on 2026-06-01" in " ".join(
        command("analyze", path, *now, "--priors", tmp_path / "team.json", "--json")["warnings"]
    )


@pytest.mark.slow
def test_earlier_versions_give_priors_from_what_was_on_record(command, tmp_path):
    versions().to_csv(path := tmp_path / "export.csv", index=False)
    fields = command("analyze", path, "--release", "1.10", "--end", "2026-06-01", "--priors", "earlier", "--json")
    assert "learned from 2 releases" in fields["priors_from"]
    assert "not on record" not in " ".join(fields["warnings"])


def test_rows_with_no_unit_are_as_old_as_so_many_weeks():
    counts = srgm.simulate("goel-okumoto", {"m": 300, "a": 0.03}, 100, seed=1).counts
    bare, weekly = (srgm.FaultCounts(counts, about=About(unit=unit)) for unit in ("interval", "week"))
    assert fit(bare, priors="releases").priors.equals(fit(weekly, priors="releases").priors)
