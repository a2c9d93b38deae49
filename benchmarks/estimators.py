"""Park, Yoo and Park's open question, on the corpus: which estimator of each of the papers' curves forecasts best?"""

import sys

import numpy as np

import bayes_srgm as srgm
from bayes_srgm.validation.baseline import NAME
from benchmarks.printing import show, show_machine
from benchmarks.sources import count_series

# The corpus has no effort, without which Kuo's three curves are among these. Kim's learning-factor is inflection-s.
CURVES = (
    *("hgdm-constant", "hgdm-linear", "hgdm-exponential", "hgdm-logistic", "hgdm-imperfect"),
    *("goel-okumoto", "delayed-s", "inflection-s", "musa-okumoto", "learning-delayed-s"),
)
ESTIMATORS = ("lse", "conditional-lse", "weighted-lse", "mle", "map", "posterior")
MOST_INTERVALS = 30


def main(checkpoint=None):
    show_machine()
    series = {
        name: data.binned(MOST_INTERVALS) for members in count_series().values() for name, data in members.items()
    }
    methods = {f"{curve} {estimator}": (curve, estimator) for curve in CURVES for estimator in ESTIMATORS}
    forecasts = srgm.benchmark(series, methods, seed=1, checkpoint=checkpoint).forecasts
    rival, ours = (forecasts[(forecasts["method"] == NAME) == wanted] for wanted in (True, False))
    ours = ours.assign(curve=ours["method"].str.split().str[0], estimator=ours["method"].str.split().str[1])
    failed = ours["problem"] != ""
    for title, values in (("Log CRPS", ours["log_crps"]), ("Failures", failed.astype(float) * len(rival))):
        show(title, ours.assign(x=values).pivot_table("x", "curve", "estimator", sort=False))
    together = ours.assign(method=ours["estimator"], cut=ours["curve"] + ours["cut"].astype(str))
    show("Over all curves", srgm.Benchmark(together).table.drop(columns="skill"))
    answered = ~failed.groupby([together["dataset"], together["cut"]]).transform("any")
    show("Where every estimator gave an answer", srgm.Benchmark(together[answered]).table.drop(columns="skill"))
    print(
        f"\nThe recent rate: log CRPS {rival['log_crps'].mean():.3f}, median error {np.abs(rival['bias']).mean():.3f}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
