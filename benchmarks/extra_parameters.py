"""Do the extra parameters pay? Every model on the corpus: by its fit to all the data, and by its forecasts."""

import sys

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from bayes_srgm.inference.sampling import Sampling, sample_quickly
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import specify
from bayes_srgm.parallel import run_tasks
from bayes_srgm.validation.methods import as_draws
from benchmarks.calibration import ALIASES
from benchmarks.fitting import default_fit, quietly
from benchmarks.printing import show, show_machine
from benchmarks.scoring import scores
from benchmarks.sources import cases, count_series

# The papers' series are about this short, and the criteria of a long series would be those of its noise.
MOST_INTERVALS = 40
DEFAULT_FIT = "the default ensemble"


def corpus():
    """Each series as plain counts, with the rows of a long one merged."""
    return {
        source: {name: srgm.FaultCounts(data.counts, data.time).binned(MOST_INTERVALS) for name, data in own.items()}
        for source, own in count_series().items()
    }


def fit_to_all(model, series):
    table = srgm.goodness_of_fit(series, [model], workers=1, progress=False)
    return table[["k", "sse", "mse", "aic", "status"]].reset_index()


def point_forecast(case, model):
    """From the least-squares curve, even where the search is on its way to a limit, as a paper would take it."""
    with quietly():
        point = srgm.estimate(case.seen, model, "lse")
    mean = max(np.diff(point.mean_value([case.seen.end, case.until]))[0], 0.0)
    return as_draws(min(mean, 1e12)), point.status != "failed"


def posterior_forecast(case, model):
    """By the fast sampler alone, since NUTS would have to be compiled for each fit that falls back on it."""
    if model == DEFAULT_FIT:
        fit = default_fit(case.seen)
    else:
        spec, how = specify(case.seen, model), Sampling(1, draws=500)
        draws, diagnosis = sample_quickly(Evaluator(spec), how)
        fit = srgm.Fit(case.seen, spec, draws, how, diagnosis)
    return fit.forecast(case.until).to_numpy(), fit.diagnose().ok


def forecasts(model, every_case):
    ways = {"posterior": posterior_forecast} | ({} if model == DEFAULT_FIT else {"point": point_forecast})
    rows = []
    for case in every_case:
        for way, forecast in ways.items():
            draws, is_sound = forecast(case, model)
            scored = scores(draws, case.observed, 0.5)
            rows.append(
                {"model": model, "way": way, "series": case.name.rpartition(" ")[0], "case": case.name}
                | {"error": abs(scored["bias"]), "unsound": not is_sound, **scored}
            )
    return pd.DataFrame(rows)


def of_model(model, series, every_case):
    return None if model == DEFAULT_FIT else fit_to_all(model, series), forecasts(model, every_case)


def ranked(in_sample, ahead):
    """A row for each model, best posterior first. A rank is the mean over the series."""
    ranks = in_sample.groupby("dataset")[["sse", "mse", "aic"]].rank(na_option="bottom").add_suffix(" rank")
    of_fit = in_sample.assign(**ranks, converged=in_sample["status"] == "converged").groupby("model")
    point, posterior = (ahead[ahead["way"] == way].groupby("model") for way in ("point", "posterior"))
    columns = {
        "k": of_fit["k"].max(),
        **{name: of_fit[name].mean() for name in (*ranks, "converged")},
        "point: error": point["error"].mean(),
        "point: log CRPS": point["log CRPS"].mean(),
        "posterior: error": posterior["error"].mean(),
        "posterior: log CRPS": posterior["log CRPS"].mean(),
        "90% covers": posterior["90% covers"].mean(),
    }
    return pd.DataFrame(columns).rename_axis("model").sort_values("posterior: log CRPS")


def by_size(table):
    """The median over the models of each size, since salvia-bollinger alone would swamp a mean."""
    sizes = table["k"].dropna().astype(int).clip(upper=4).map({2: "2", 3: "3", 4: "4 or 5"})
    return table.drop(columns="k").astype(float).groupby(sizes).median().assign(models=sizes.value_counts())


def when_chosen(in_sample_seen, ahead):
    """The forecast of the model that a criterion picks from the data before the cut."""
    errors = ahead.pivot_table("error", ["case", "model"], "way")
    rows = {}
    for criterion in ("sse", "mse", "aic"):
        best = in_sample_seen.loc[in_sample_seen.groupby("dataset")[criterion].idxmin()]
        rows[criterion] = errors.loc[list(zip(best["dataset"], best["model"], strict=True))].mean()
        rows[criterion]["mean k"] = best["k"].mean()
    return pd.DataFrame(rows).T.rename_axis("chosen by")


def main(every=1):
    show_machine()
    by_source = corpus()
    every_case = list(cases(by_source))[::every]
    whole = {name: data for own in by_source.values() for name, data in own.items()}
    series = dict(list(whole.items())[::every]) | {case.name: case.seen for case in every_case}
    models = [DEFAULT_FIT, *(name for name in srgm.models()["name"] if name not in ALIASES)]
    done = dict(run_tasks(of_model, {model: (model, series, every_case) for model in models}, None, "Models"))
    in_sample = pd.concat([done[model][0] for model in models], ignore_index=True)
    in_sample[["sse", "mse", "aic"]] = in_sample[["sse", "mse", "aic"]].astype(float).round(2)  # nested models tie
    ahead = pd.concat([done[model][1] for model in models], ignore_index=True)
    is_whole = in_sample["dataset"].isin(whole)
    table = ranked(in_sample[is_whole], ahead)
    show(f"{len(models) - 1} models, {len(whole)} series, {len(every_case)} forecasts", table)
    show("By the number of parameters", by_size(table))
    show("The error of the median, for the model that a criterion picks", when_chosen(in_sample[~is_whole], ahead))
    correlations = table.drop(DEFAULT_FIT).astype(float).corr("spearman")
    show("Rank correlations", correlations.loc[["k", "sse rank", "mse rank", "aic rank"]].rename_axis("of"))
    show("Fits that failed, or failed their checks", ahead.groupby("way")["unsound"].agg(["sum", "size"]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
