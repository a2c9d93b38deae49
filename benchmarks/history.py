"""Whether priors from other releases improve a forecast made a third of the way into a release."""

import pandas as pd

import bayes_srgm as srgm
from bayes_srgm.numerics.scores import score_forecast
from bayes_srgm.parallel import run_tasks
from benchmarks.fitting import quietly
from benchmarks.printing import show, show_machine
from benchmarks.sources import DATA_DIR, pysrat_files, tomcat_modules


def forecasts(data, others, sizes, size):
    seen = data.until(data.time[round(len(data) / 3) - 1])
    with quietly():
        history = srgm.fit_releases(others, sizes=sizes, seed=1)
        arguments = history.arguments_for_next(seen, size)
        fits = {
            "with history": srgm.fit(seen, seed=1, **arguments),
            "same model, default priors": srgm.fit(seen, seed=1, **arguments | {"priors": None}),
            "default fit": srgm.fit(seen, seed=1),
        }
    return [
        {"forecast": name, "sound": fit.diagnose().ok and (name != "with history" or history.diagnose().ok)}
        | score_forecast(fit.forecast(data.end), data.total - seen.total, 0.9, 0.5)
        for name, fit in fits.items()
    ]


def main():
    show_machine()
    lines = pd.read_csv(pysrat_files("smetrics/tomcat5_smetrics.csv")[0], index_col=0)["LOC"].to_dict()
    groups = {
        "Tandem": (srgm.read_groups(DATA_DIR / "tandem.csv", "release"), None),
        "Tomcat": (tomcat_modules(), lines),
    }
    # Each series in turn is the new one, and all the others, whole, are its history.
    tasks = {
        (source, name): (data, {k: v for k, v in series.items() if k != name}, sizes, sizes and sizes[name])
        for source, (series, sizes) in groups.items()
        for name, data in series.items()
        if data.until(data.end / 3).total
    }
    done = dict(run_tasks(forecasts, tasks, None, "Releases"))
    rows = pd.DataFrame(
        {"source": source, "series": name, **row} for source, name in tasks for row in done[source, name]
    )
    show(
        "Each forecast",
        rows[["source", "series", "forecast", "observed", "median", "lower", "upper", "log_crps", "sound"]],
    )
    totals = {
        "forecasts": ("covered", "size"),
        "90% covers": ("covered", "sum"),
        "log CRPS": ("log_crps", "mean"),
        "sound fits": ("sound", "sum"),
    }
    show("By source", rows.groupby(["source", "forecast"], sort=False).agg(**totals))


if __name__ == "__main__":
    main()
