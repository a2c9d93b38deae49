"""Methods compared on many data sets."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_srgm as srgm

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
SETS = {
    str(rate): srgm.FaultCounts(np.random.default_rng(rate).poisson(rate * 0.85 ** np.arange(10)))
    for rate in (20, 40, 80)
}


def run(methods, datasets=SETS, **options):
    return srgm.benchmark(datasets, methods, seed=1, workers=1, progress=False, **options)


def test_the_scores_follow_from_their_definitions():
    seen_by_it = []

    def twelve(seen, until):
        seen_by_it.append((seen.end, until))
        return [12, 12]

    board = run({"twelve": twelve, "paper": ("goel-okumoto", "mle"), "ours": ("weibull", {"likelihood": "drift"})})
    came = np.array([data.counts[cut:].sum() for data in SETS.values() for cut in (5, 7)])
    errors, row = np.log(13) - np.log1p(came), board.table.loc["twelve"]
    assert seen_by_it == [(5, 10), (7, 10)] * 3 and len(board.forecasts) == 24
    assert row[["log_crps", "median_error", "bias"]].tolist() == pytest.approx(
        [*[np.abs(errors).mean()] * 2, errors.mean()]
    )
    assert row["skill"] == pytest.approx(row["log_crps"] / board.table.loc["recent rate", "log_crps"])
    assert row["gap_lower"] < row["gap"] == pytest.approx(row["log_crps"] - board.table["log_crps"].min())
    point = srgm.estimate(SETS["20"].until(5), "goel-okumoto").params
    mean = point["m"] * (np.exp(-5 * point["a"]) - np.exp(-10 * point["a"]))
    first = board.forecasts.query("method == 'paper'").iloc[0]
    assert first[["median", "lower", "upper"]].tolist() == stats.poisson.ppf([0.5, 0.05, 0.95], mean).tolist()


def test_a_failure_counts_against_its_method():
    def gives_up(seen, until):
        return 1 / (seen.total < 100) * 20

    rising = {"rising": srgm.FaultCounts(np.arange(1, 11) * 3)}
    board = run(
        {"gives up": gives_up, "nonsense": lambda seen, until: np.nan, "mle": ("goel-okumoto", "mle")}, SETS | rising
    )
    failed = board.forecasts.query("problem != ''")
    assert (failed["log_crps"] >= np.log1p(failed["observed"]) - 1e-9).all() and not failed["covered"].any()
    assert board.table.loc["nonsense", "failures"] == 8 and board.table.index[-1] == "nonsense"
    assert {problem.split(":")[0] for problem in failed["problem"]} >= {"ZeroDivisionError", "no-finite-optimum"}


def test_it_resumes_and_its_forecasts_can_be_scored_again(tmp_path):
    calls = []

    def counted(seen, until):
        calls.append(1)
        return seen.counts[-1] * (until - seen.end)

    first = run([counted, "goel-okumoto"], checkpoint=(path := tmp_path / "run.jsonl"))
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-2]))
    assert run([counted, "goel-okumoto"], checkpoint=path).table.equals(first.table) and len(calls) == 8
    first.forecasts.to_csv(tmp_path / "forecasts.csv")
    pd.testing.assert_frame_equal(srgm.Benchmark(pd.read_csv(tmp_path / "forecasts.csv")).table, first.table)
    assert srgm.Benchmark(first.forecasts.query("cut == 5")).table["forecasts"].tolist() == [3] * 3
    for ask, cause in (
        (lambda: srgm.Benchmark(first.forecasts[1:]), "every method"),
        (lambda: run(["weibull"], checkpoint=path), "other settings"),
        (lambda: run([("weibull", "mel")]), "mle"),
        (lambda: run(["weibul"]), "weibull"),
        (lambda: run([], [srgm.FaultCounts([1, 1, 1])]), "10 faults"),
    ):
        with pytest.raises(srgm.DataError, match=cause):
            ask()


def test_the_command(command):
    arguments = ["benchmark", "ohba", "musa-sys1-hourly", "--method", "delayed-s:lse,weibull", "--workers", 1]
    fields = command(*arguments, "--json")
    assert {row["method"] for row in fields["table"]} == {"delayed-s:lse", "weibull", "recent rate"}
    assert fields["verdict"] in command(*arguments)


@pytest.mark.parametrize("sets", [2, 5, 20])
def test_one_of_two_equal_methods_is_called_ahead_at_the_stated_rate(sets):
    rng = np.random.default_rng(sets)
    rows = pd.MultiIndex.from_product([range(sets), ["a", "b"], [1, 2]], names=["dataset", "method", "cut"])
    forecasts = rows.to_frame(index=False).assign(covered=True, bias=0.0, problem="")
    called = []
    for _ in range(120):
        # The two cuts of one data set go together.
        scores = rng.normal(3, 0.3, 2 * sets).repeat(2) + rng.normal(0, 0.1, 4 * sets)
        called.append("clearly ahead" in srgm.Benchmark(forecasts.assign(log_crps=scores)).verdict)
    assert stats.binomtest(sum(called), 120, 0.1).pvalue > 0.001


def test_with_equal_sets_the_gaps_interval_is_students():
    board = run(["delayed-s"])
    by_set = board.forecasts.pivot_table("log_crps", "dataset", "method")
    expected = stats.ttest_rel(by_set["delayed-s"], by_set["recent rate"]).confidence_interval(0.9)
    assert board.against("recent rate").loc["delayed-s"].tolist()[1:] == pytest.approx(list(expected))


def test_a_checkpoint_of_a_method_that_has_since_changed_is_refused(tmp_path):
    path = tmp_path / "run.jsonl"
    first = run({"mine": lambda seen, until: 2 * seen.counts[-1]}, checkpoint=path)
    written = path.read_bytes()
    assert run({"mine": lambda seen, until: 2 * seen.counts[-1]}, checkpoint=path).table.equals(first.table)
    with pytest.raises(srgm.DataError, match="code of mine has changed"):
        run({"mine": lambda seen, until: 3 * seen.counts[-1]}, checkpoint=path)
    assert path.read_bytes() == written
