"""Whether the chance that `decide` gives of meeting a target agrees with how often it was met, in real test phases."""

from itertools import product

import pandas as pd

from bayes_srgm.data.trend import found_by, shows_growth
from bayes_srgm.parallel import run_tasks
from bayes_srgm.validation.baseline import baseline_forecast
from benchmarks.fitting import default_fit
from benchmarks.printing import show, show_machine
from benchmarks.rivals import log_regression
from benchmarks.scoring import calibration, leads, targets
from benchmarks.sources import CHOSEN_ON, count_series, looks, other_series

# Both are shares of the time tested so far.
LIFETIMES, LATER_RELEASES = (0.25, 0.5, 1.0), (0.25, 0.5)


def windows(data, seen, delays):
    """The release and the end of its lifetime, wherever the data goes on for that long, and the faults between."""
    for delay, lifetime in product(delays, LIFETIMES):
        if (last := seen.end * (1 + delay + lifetime)) <= data.end:
            start, end = data.until(seen.end * (1 + delay)).end, data.until(last).end
            if end > start and (start > seen.end or not delay):
                yield start, end, round(found_by(data, end) - found_by(data, start))


def one_series(data, training):
    rows, regression = [], log_regression(training)
    for seen in looks(data):
        fit, growth = default_fit(seen), shows_growth(seen)
        for start, end, came in windows(data, seen, (0, *LATER_RELEASES)):
            forecasts = {
                name: fit.residual_faults(start, lifetime=end - start, second_wave=wave)
                for name, wave in (("decide", True), ("no second wave", False))
            }
            if now := start == seen.end:
                forecasts["regression"] = regression(seen, end)
                forecasts["recent rate"] = baseline_forecast(seen, end)
            about = {"now": now, "growth": growth}
            rows += [
                about | {"forecast": name} | row
                for name, draws in forecasts.items()
                for row in targets(draws, came, seen.total)
            ]
    return rows


def main():
    show_machine()
    corpus = {name: (source, data) for source, members in count_series().items() for name, data in members.items()}
    uses = {name: "chosen on" if source in CHOSEN_ON else "confirmed on" for name, (source, _) in corpus.items()}
    # The regression learns from the same kind of question, in every other series of the corpus.
    lessons = [
        (name, (seen, end, came))
        for name, (_, data) in corpus.items()
        for seen in looks(data)
        for _, end, came in windows(data, seen, [0])
    ]
    series = {name: data for name, (_, data) in corpus.items()} | other_series()
    tasks = {name: (data, [row for other, row in lessons if other != name]) for name, data in series.items()}
    done = dict(run_tasks(one_series, tasks, None, "Series"))
    rows = pd.DataFrame(
        {"series": name, "use": uses.get(name, "outside the corpus"), **row} for name in tasks for row in done[name]
    )
    now, unseen = rows["now"], rows["use"] != "chosen on"
    parts = {f"A release now, {use}": own for use, own in rows[now].groupby("use")} | {
        "A release now, on all that played no part in choosing": rows[now & unseen],
        "The same, where growth had shown": rows[now & unseen & rows["growth"]],
        "The same, where it had not": rows[now & unseen & ~rows["growth"]],
        "A later release, on all that played no part in choosing": rows[~now & unseen],
    }
    for title, own in parts.items():
        show(title, calibration(own, "series"))
        means = own.groupby("forecast", sort=False)[["chance", "met", "Brier score"]].mean()
        show(f"Over {own['series'].nunique()} series", means.join(leads(own, "decide", "series", "Brier score")))


if __name__ == "__main__":
    main()
