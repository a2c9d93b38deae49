"""Speed and memory, as ratios measured side by side. Run it on an otherwise idle machine."""

import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from benchmarks.printing import show, show_machine

MODELS = {
    "goel-okumoto": {"m": 400, "a": 0.08},
    "weibull": {"m": 400, "a": 0.08, "b": 1.4},
    "hgdm-logistic": {"m": 400, "a": 0.2, "b": 4, "p_lt": 0.2},
}


def timed(work, *arguments, **options):
    start = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - start, result


def warm_fits():
    """Each side has already fitted this model once, to other data."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.ERROR)
    rows = []
    for model, truth in MODELS.items():
        runs = []
        for seed in range(4):
            data = srgm.simulate(model, truth, 20 + seed, seed=seed)
            ours, fit = timed(srgm.fit, data, model, seed=seed)
            theirs, _ = timed(pm.sample, model=srgm.build(data, model), chains=4, random_seed=seed, progressbar=False)
            runs.append((theirs / ours, fit.diagnose().ess))
        smc, _ = timed(pm.sample_smc, 1000, model=srgm.build(data, model), chains=4, random_seed=1, progressbar=False)
        ratios, sizes = np.array(runs[1:]).T
        rows.append(
            {
                "model": model,
                "pm.sample / fit": np.median(ratios),
                "least": ratios.min(),
                "least ESS": sizes.min(),
                "sample_smc / fit": smc / ours,
            }
        )
    return pd.DataFrame(rows)


def process_seconds(*arguments):
    with tempfile.TemporaryDirectory() as cache:
        empty = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
        return timed(
            subprocess.run,
            [sys.executable, *arguments],
            env=os.environ | empty,
            check=True,
            capture_output=True,
        )[0]


def cold_processes():
    rows = []
    for model in ("goel-okumoto", "hgdm-logistic", "ensemble"):
        command = ("-m", "bayes_srgm", "analyze", "ohba", "--model", model)
        ratios = [process_seconds(*command) / process_seconds("-c", "import pymc, arviz") for _ in range(5)]
        rows.append({"model": model, "analyze / bare import": np.median(ratios), "greatest": max(ratios)})
    return pd.DataFrame(rows)


def one_size(kind, size, model):
    """In a process of its own: print the seconds that a fit and its summary take, and the peak memory."""

    def data_of(n):
        if model == "hgdm-logistic":
            return srgm.simulate(model, {"m": 3 * n, "a": 8 / n, "b": 6, "p_lt": 4 / n}, n, seed=1)
        if kind == "intervals":
            return srgm.simulate("goel-okumoto", {"m": 3 * n, "a": 2 / n}, n, seed=1)
        return srgm.simulate("goel-okumoto", {"m": n / 0.865, "a": 2.0}, end=1.0, seed=1)

    srgm.fit(data_of(100), model, seed=1).summary()
    data = data_of(int(size))
    seconds, _ = timed(lambda: srgm.fit(data, model, seed=1).summary())
    print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)


def scaling():
    rows = []
    for kind, small, models in (
        ("intervals", 1000, ["goel-okumoto", "hgdm-logistic", "ensemble"]),
        ("times", 10_000, ["goel-okumoto", "ensemble"]),
    ):
        for model in models:
            commands = [[sys.executable, "-m", "benchmarks.speed", kind, str(n), model] for n in (small, 10 * small)]
            (before, _), (after, memory) = (map(float, subprocess.check_output(c).split()) for c in commands)
            rows.append(
                {
                    "data": f"{small:,} to {10 * small:,} {kind}",
                    "model": model,
                    "time grows by": after / before,
                    "peak GB": memory,
                }
            )
    return pd.DataFrame(rows)


SECTIONS = {
    "cold": ("A whole process, with an empty compile cache", cold_processes),
    "scaling": ("Ten times the data", scaling),
    "warm": ("A warm process, on new data", warm_fits),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", srgm.FitWarning)
    if sys.argv[1:2] in (["intervals"], ["times"]):
        one_size(*sys.argv[1:])
    else:
        show_machine()
        for title, measure in (SECTIONS[name] for name in sys.argv[1:] or SECTIONS):
            show(title, measure())
