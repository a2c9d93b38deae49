"""The fast sampler against NUTS, for every model, on data with growth (Ohba's) and without (Kim's)."""

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import bayes_srgm as srgm
from bayes_srgm.curves.registry import named
from bayes_srgm.parallel import run_tasks
from benchmarks.fitting import quietly
from benchmarks.printing import show, show_machine

LEVELS = (0.05, 0.5, 0.95)


def gaps(fast, nuts):
    """At NUTS's 5%, 50% and 95% points: the gap in probability, in standard errors."""
    for point in np.quantile(nuts, LEVELS, method="inverted_cdf"):
        below = [(draws <= point).astype(float) for draws in (fast, nuts)]
        error = np.hypot(*(array_stats.mcse(indicator) for indicator in below))
        yield float((below[0].mean() - below[1].mean()) / error)


def disagreement(dataset, model, options):
    """The greatest gap in the residual faults.

    The total is the residual plus a constant. A model with no total is judged on its forecast.
    """
    data = srgm.load_dataset(dataset)
    data = data.binned(25) if named(model).stepwise else data
    with quietly():
        fits = [
            srgm.fit(data, model, sampler=sampler, seed=seed, **options)
            for seed, sampler in enumerate(("auto", "nuts"))
        ]
    fast, nuts = ((fit.residual_faults() if fit.has_total else fit.forecast(2 * data.end)).to_numpy() for fit in fits)
    return {
        "fast": "{:.0f} / {:.0f} / {:.0f}".format(*np.quantile(fast, LEVELS)),
        "NUTS": "{:.0f} / {:.0f} / {:.0f}".format(*np.quantile(nuts, LEVELS)),
        "gap": max(gaps(fast, nuts), key=abs),
        "fell back": fits[0].draws.sampler == "nuts",
        "NUTS problems": "; ".join(fits[1].diagnose().problems),
    }


def main():
    show_machine()
    cases = [
        (data, model, {}) for model in srgm.models()["name"] for data in ("ohba", "kim") if not named(model).new_code
    ]
    cases += [("ohba", "hgdm-logistic", {"likelihood": law}) for law in ("least-squares", "overdispersed", "drift")]
    cases += [("ohba", "effort-linear", {"effort_curve": "logistic"})]
    done = dict(run_tasks(disagreement, dict(enumerate(cases)), None, "Cases"))
    table = pd.DataFrame(
        {"data": data, "model": " ".join([model, *options.values()]), **done[j]}
        for j, (data, model, options) in enumerate(cases)
    )
    show("Residual faults at 5%, 50% and 95%", table)
    print(
        f"\n{len(table)} cases; largest gap {table['gap'].abs().max():.2f} standard errors; above 3: "
        f"{(table['gap'].abs() > 3).sum()}"
    )


if __name__ == "__main__":
    main()
