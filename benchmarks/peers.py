"""Maximum likelihood on Musa's 32 series against pysrat: the optimum reached, and the time taken."""

import time
import warnings

import numpy as np
import pandas as pd
from pysrat.data import NHPPData
from pysrat.nhpp import models

import bayes_srgm as srgm
from benchmarks.printing import show, show_machine
from benchmarks.sources import pysrat_files

FAMILIES = {
    "goel-okumoto": models.ExponentialNHPP,
    "gamma": models.GammaNHPP,
    "pareto": models.Pareto2NHPP,
    "truncated-normal": models.TruncatedNormalNHPP,
    "lognormal": models.LogNormalNHPP,
    "truncated-logistic": models.TruncatedLogisticNHPP,
    "loglogistic": models.LogLogisticNHPP,
    "truncated-gumbel-max": models.TruncatedExtremeValueMaxNHPP,
    "frechet": models.LogExtremeValueMaxNHPP,
    "truncated-gumbel-min": models.TruncatedExtremeValueMinNHPP,
    "weibull": models.LogExtremeValueMinNHPP,
}


def pysrat_fits(data, names=FAMILIES):
    if isinstance(data, srgm.FaultCounts):
        theirs = NHPPData.from_intervals(intervals=data.lengths, counts=data.counts)
    else:
        gaps = np.diff(np.append(data.times, data.end), prepend=0)
        failed = np.arange(gaps.size) < data.total
        theirs = NHPPData.from_intervals(
            intervals=gaps, counts=np.zeros(gaps.size, int), on_boundary=failed.astype(int)
        )
    with warnings.catch_warnings(action="ignore"):
        return {name: FAMILIES[name]().fit(theirs) for name in names}


def main():
    show_machine()
    series = {path.stem: srgm.read(path) for path in pysrat_files("musa/*.csv")}
    for warm_up in ("sys1", "sys1g"):
        pysrat_fits(series[warm_up])
        for name in FAMILIES:
            _ = srgm.estimate(series[warm_up], name).loglik
    rows, seconds = [], {"ours": 0.0, "pysrat": 0.0}
    for label, data in series.items():
        start = time.perf_counter()
        ours = {name: srgm.estimate(data, name) for name in FAMILIES}
        logliks = {name: estimate.loglik for name, estimate in ours.items()}
        middle = time.perf_counter()
        theirs = pysrat_fits(data)
        seconds["ours"] += middle - start
        seconds["pysrat"] += time.perf_counter() - middle
        rows += [(label, name, logliks[name] - theirs[name].llf_, ours[name].status) for name in FAMILIES]
    table = pd.DataFrame(rows, columns=["series", "family", "lead", "status"])
    behind = table[~(table["lead"] > -0.001)]
    print(
        f"{len(table)} fits; least lead in log-likelihood {table['lead'].min():.2g}; greatest {table['lead'].max():.3g}"
    )
    print(f"Ahead by over 0.001: {(table['lead'] > 0.001).sum()}; behind by over 0.001: {len(behind)}")
    print(f"Statuses: {table['status'].value_counts().to_dict()}")
    print(f"pysrat's time over ours: {seconds['pysrat'] / seconds['ours']:.2f}")
    if len(behind):
        show("Behind", behind)


if __name__ == "__main__":
    main()
