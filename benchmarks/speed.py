"""Speed and memory, as ratios measured side by side. Run it on an otherwise idle machine."""

import io
import json
import logging
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_srgm as srgm
from benchmarks import stand_ins
from benchmarks.printing import show, show_machine
from benchmarks.sources import DATA_DIR, cases, count_series, ship_cases

MODELS = {
    "goel-okumoto": {"m": 400, "a": 0.08},
    "delayed-s": {"m": 400, "a": 0.2},
    "inflection-s": {"m": 400, "a": 0.25, "b": 4},
    "musa-okumoto": {"lambda0": 50, "theta": 0.006},
    "goel-okumoto-imperfect": {"m": 400, "phi": 0.09, "beta": 0.1},
    "learning-factor": {"m": 400, "gamma": 0.05, "eta": 0.15},
    "learning-delayed-s": {"m": 400, "beta": 0.15},
    "effort-constant": {"m": 400, "r": 0.08},
    "effort-linear": {"m": 400, "r0": 0.05, "rf": 0.2},
    "effort-decreasing": {"m": 400, "r0": 0.15},
    "hgdm-constant": {"m": 400, "p": 0.08},
    "hgdm-linear": {"m": 400, "a": 0.008, "b": 0.03},
    "hgdm-exponential": {"m": 400, "a": 0.3, "p_lt": 0.15},
    "hgdm-logistic": {"m": 400, "a": 0.2, "b": 4, "p_lt": 0.2},
    "hgdm-imperfect": {"m": 400, "p": 0.1, "a": 0.2, "b": 0.5},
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
        ratios, sizes = np.array(runs[1:]).T
        rows.append(
            {
                "model": model,
                "pm.sample / fit": np.median(ratios),
                "least": ratios.min(),
                "least ESS": sizes.min(),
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
    with tempfile.TemporaryDirectory() as folder:
        dying_export(5000).to_csv(export := Path(folder, "export.csv"), index=False)
        commands = {
            "ohba --model goel-okumoto": ["ohba", "--model", "goel-okumoto"],
            "ohba": ["ohba"],
            "export.csv --report": [export, "--report", Path(folder, "report.html")],
        }
        for name, arguments in commands.items():
            command = ("-m", "bayes_srgm", "analyze", *arguments)
            ratios = [process_seconds(*command) / process_seconds("-c", "import pymc, arviz") for _ in range(5)]
            rows.append({"analyze": name, "over a bare import": np.median(ratios), "greatest": max(ratios)})
    return pd.DataFrame(rows)


def cold_field_model():
    """HDFS's whole export, on the ship day of 2.7.0, when 16 releases that can be learned from were out."""
    bugs = pd.read_csv(DATA_DIR / "release-bugs.csv.gz", dtype=str, keep_default_na=False).query("project == 'HDFS'")
    dates = ship_cases().query("project == 'HDFS'")
    with tempfile.TemporaryDirectory() as folder:
        bugs.drop(columns="project").to_csv(export := Path(folder, "export.csv"), index=False)
        dates[["version", "released"]].to_csv(listed := Path(folder, "dates.csv"), index=False)
        flags = ["--release", "2.7.0", "--released", listed, "--end", "2015-04-19", "--types", "all"]
        command = ("-m", "bayes_srgm", "analyze", export, *flags, "--report", Path(folder, "report.html"))
        ratios = [process_seconds(*command) / process_seconds("-c", "import pymc, arviz") for _ in range(5)]
    return pd.DataFrame([{"analyze": "HDFS", "over a bare import": np.median(ratios), "greatest": max(ratios)}])


def dying_export(size):
    """Half a year of bugs, with severities and resolutions."""
    rng, start = np.random.default_rng(0), pd.Timestamp("2025-01-06")
    reported = np.sort(-70 * np.log1p(-0.92 * rng.random(size)))
    resolved = reported + rng.lognormal(np.log(10), 1, size)
    resolved[resolved > reported[-1]] = np.nan
    created, closed = (start + pd.to_timedelta(days, "D").round("s") for days in (reported, resolved))
    priority = rng.choice(["Blocker", "Critical", "Major", "Minor"], size, p=[0.02, 0.13, 0.55, 0.3])
    return pd.DataFrame({"Type": "Bug", "Priority": priority, "Created": created, "Resolved": closed})


def warm_answers():
    """The default fit and then its decision, on the corpus, beside pysrat's 11 point fits."""
    from benchmarks.peers import pysrat_fits  # here, so that it does not count in the other parts' memory

    corpus, rows = [case.seen for case in cases(count_series())], []
    for data in {data.effort is None: data for data in corpus}.values():  # effort makes another model
        srgm.fit(data, seed=0).decide()
        pysrat_fits(data)
    for data in corpus:
        fitting, fit = timed(srgm.fit, data, seed=1)
        residual, deciding = timed(fit.residual_faults)[0], timed(fit.decide)[0]
        rows.append((len(data) > 60, fitting, fitting + residual, deciding, timed(pysrat_fits, data)[0]))
        time.sleep(0.3)  # pysrat leaves BLAS threads spinning, which would slow the next fit
    seconds = pd.DataFrame(rows, columns=["long", "fit", "answer", "decide", "pysrat"])
    table = {
        "over 60" if long else "at most 60": {
            "cases": len(own),
            "pysrat / fit, median": (own["pysrat"] / own["answer"]).median(),
            "pysrat / fit, in all": own["pysrat"].sum() / own["answer"].sum(),
            "pysrat is faster in": (own["pysrat"] < own["answer"]).sum(),
            "decide / fit, median": (own["decide"] / own["fit"]).median(),
            "decide / fit, in all": own["decide"].sum() / own["fit"].sum(),
        }
        for long, own in seconds.groupby("long")
    }
    return pd.DataFrame.from_dict(table, orient="index").rename_axis("intervals")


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
    # getrusage would report the parent's peak, if that were higher.
    kilobytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    print(seconds, int(kilobytes) / 1e6)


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


def cliff():
    """hgdm-logistic on 30,000 faults in 10,000 intervals: from the exponential curve, over from its own."""
    size, rows = 10_000, []
    srgm.fit(srgm.load_dataset("ohba"), "hgdm-logistic", seed=1)
    own = srgm.simulate("hgdm-logistic", {"m": 3 * size, "a": 8 / size, "b": 6, "p_lt": 4 / size}, size, seed=1)
    usual = timed(srgm.fit, own, "hgdm-logistic", seed=1)[0]
    for seed in (1, 2, 3):
        data = srgm.simulate("goel-okumoto", {"m": 3 * size, "a": 2 / size}, size, seed=seed)
        seconds, fit = timed(srgm.fit, data, "hgdm-logistic", seed=seed)
        rows.append(
            {"seed": seed, "ratio": seconds / usual, "sampler": fit.diagnose().sampler, "sound": fit.diagnose().ok}
        )
    return pd.DataFrame(rows)


POOLING = """
import time, warnings, bayes_srgm as srgm
warnings.simplefilter("ignore")
for first in (0, 5):
    truths = [{"m": 100 + 40 * n, "a": 0.1, "b": 1.3, "dispersion": 0.3} for n in range(5)]
    data = [srgm.simulate("weibull", x, 20, likelihood="overdispersed", seed=first + n) for n, x in enumerate(truths)]
    releases = dict(zip("abcde", data))
    start = time.perf_counter()
    srgm.fit_releases(releases, seed=1)
    print(time.perf_counter() - start)
"""


def pooling():
    """Against the first release's code, taken from git."""
    root = Path(__file__).resolve().parents[1]
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", "f549340", "bayes_srgm"], cwd=root)
        with tarfile.open(fileobj=io.BytesIO(archive)) as packed:
            packed.extractall(old, filter="data")
        then, now = (
            np.array(subprocess.check_output([sys.executable, "-c", POOLING], cwd=folder).split(), float)
            for folder in (old, root)
        )
    return pd.DataFrame({"call": ["first", "second"], "f549340 / now": then / now})


def reading():
    """Jira exports with 30 columns, and descriptions of about 1,000 characters over many lines."""
    description, rows = 'Steps:\n1. open "a, b"; save\n10:00:01,120 retry\n' * 22, []
    for size in (10_000, 10_000, 100_000):
        moments = pd.Timestamp("2023-01-02") + pd.to_timedelta(np.arange(size) * 6e7 / size, "s")
        created, resolved = ((moments + pd.Timedelta(days=lag)).strftime("%d/%b/%y %I:%M %p") for lag in (0, 9))
        known = {
            "Summary": "Crash",
            "Issue key": [f"AB-{n}" for n in range(size)],
            "Issue Type": "Bug",
            "Priority": "Major",
        }
        known |= {"Resolution": "Fixed", "Created": created, "Resolved": resolved, "Description": description}
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "export.csv")
            pd.DataFrame(known | {f"Custom field ({n})": "x" * (n % 2) for n in range(22)}).to_csv(path, index=False)
            ours, theirs = np.median([[timed(read, path)[0] for read in (srgm.read, pd.read_csv)] for _ in range(3)], 0)
            rows.append({"rows": size, "seconds": ours, "read / pandas.read_csv": ours / theirs})
    table = pd.DataFrame(rows[1:])
    return table.assign(**{"over 10,000 rows": table["seconds"] / table["seconds"][0]})


def one_fetch(size):
    """In a process of its own, for its peak memory. The stand-in runs in it too."""
    held = stand_ins.items(int(size), hours=15_000 / int(size))
    with stand_ins.JiraCloud(held) as server:
        server.visible = lambda token, since: held  # so that its own time does not grow with the project
        os.environ[server.variable] = stand_ins.TOKEN
        seconds = timed(lambda: srgm.read(server.address, tracker=server.tracker))[0]
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6]))


def fetching():
    command = [sys.executable, "-m", "benchmarks.speed", "one-fetch"]
    rows = {
        size: json.loads(subprocess.check_output([*command, str(size)], stderr=subprocess.DEVNULL))
        for size in (10_000, 100_000)
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["seconds", "peak GB"]).rename_axis("issues")
    return table.assign(**{"over 10,000": table["seconds"] / table["seconds"].iloc[0]})


SECTIONS = {
    "fetching": ("Fetching from a stand-in for Jira Cloud, and reading", fetching),
    "cliff": ("Data that suits the curve badly", cliff),
    "pooling": ("Five releases pooled", pooling),
    "reading": ("Reading an export", reading),
    "cold": ("A whole process, with an empty compile cache", cold_processes),
    "field": ("A whole process that learns a field model", cold_field_model),
    "answers": ("A warm process, on real test phases", warm_answers),
    "scaling": ("Ten times the data", scaling),
    "warm": ("A warm process, on new data", warm_fits),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", srgm.FitWarning)
    if sys.argv[1:2] in (["intervals"], ["times"]):
        one_size(*sys.argv[1:])
    elif sys.argv[1:2] == ["one-fetch"]:
        one_fetch(sys.argv[2])
    else:
        show_machine()
        for title, measure in (SECTIONS[name] for name in sys.argv[1:] or SECTIONS):
            show(title, measure())
