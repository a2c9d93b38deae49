"""The release decision on real test phases: its regret, and how often it names a time."""

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from bayes_srgm.data.trend import recent_rate, shows_growth
from bayes_srgm.parallel import run_tasks
from benchmarks.fitting import default_fit
from benchmarks.printing import show, show_machine
from benchmarks.sources import CHOSEN_ON, count_series, looks

PRICES = (0.25, 0.5, 1.0)
"""Of a period of testing, in the series' mean faults a period."""


def rules(seen, fit, price):
    """Whether each rule stops at this look."""
    costs = srgm.Costs(price, 0, 1)
    decision, point = fit.decide(costs), srgm.estimate(seen, "goel-okumoto").params
    return {
        "decide": decision.ship,
        "decide, with no second wave": fit.decide(costs, second_wave=False).ship,
        "least expected cost alone": decision.release_time.best <= seen.end,
        "rate of the last 40%": recent_rate(seen, 0.4).rate < price,
        "rate of the last quarter": recent_rate(seen, 0.25).rate < price,
        "Goel-Okumoto rate": point["m"] * point["a"] * np.exp(-point["a"] * seen.end) < price,
    }, decision.release_time.best


def regrets(data, seen, fits):
    rows = []
    for price in np.multiply(PRICES, data.total / data.end):
        times = np.array([look.end for look in (*seen, data)])
        cost = price * times - [look.total for look in (*seen, data)]
        said, dates = zip(*(rules(look, fit, price) for look, fit in zip(seen, fits, strict=True)), strict=True)
        stops = {rule: [one[rule] for one in said] for rule in said[0]}
        stops["the first look's date, kept"] = list(times[:-1] >= dates[0])
        rows.append({rule: (cost[np.argmax([*stop, True])] - cost.min()) / data.total for rule, stop in stops.items()})
    return rows


def one_series(data):
    seen = looks(data)
    fits = [default_fit(look) for look in seen]
    names_time = bool(np.isfinite(default_fit(data).decide().release_time.best)) if shows_growth(data) else None
    return regrets(data, seen, fits) if seen else [], names_time


def main():
    show_machine()
    tasks = {(source, name): (data,) for source, members in count_series().items() for name, data in members.items()}
    done = dict(run_tasks(one_series, tasks, None, "Series"))
    use = {key: "chosen on" if key[0] in CHOSEN_ON else "confirmed on" for key in tasks}
    regret = pd.DataFrame({"use": use[key], **row} for key in tasks for row in done[key][0])
    table = 100 * regret.groupby("use").mean().T.assign(all=regret.drop(columns="use").mean())
    show(
        f"Regret, in % of all faults, over {regret['use'].value_counts().to_dict()} replays", table.rename_axis("rule")
    )
    named = [done[key][1] for key in tasks if done[key][1] is not None]
    print(f"\nThe default target has a time for {sum(named)} of the {len(named)} complete series that show growth.")


if __name__ == "__main__":
    main()
