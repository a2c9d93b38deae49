"""What the remaining testers found in eight studies and six audits, from the first few. Then calibration and speed."""

import sys
import time

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, logit

import bayes_srgm as srgm
from bayes_srgm.data.detections import frequencies
from bayes_srgm.inference.overlap import log_deviation, unseen_by_overlap
from bayes_srgm.parallel import run_tasks
from benchmarks.fitting import default_fit, quietly
from benchmarks.printing import show, show_machine
from benchmarks.scoring import leads, scores, summarised
from benchmarks.sources import STUDIES, audits, detection_studies

NO_SPREAD = srgm.Prior("LogNormal", mu=np.log(1e-4), sigma=0.01)
PRIORS = {
    "m": srgm.Prior("LogNormal", mu=np.log(80), sigma=0.5),
    "p": srgm.Prior("LogitNormal", mu=-1.5, sigma=0.6),
    "ease_spread": srgm.Prior("LogNormal", mu=0, sigma=0.5),
    "skill_spread": srgm.Prior("LogNormal", mu=np.log(0.4), sigma=0.7),
}


def cases(studies):
    for study, data in studies.items():
        testers = len(data)
        for seen in sorted({max(3, round(testers / 4)), max(3, round(testers / 2))}):
            for roll in range(4):
                matrix = np.roll(data.detections, -round(roll * testers / 4), axis=1)
                if (early := srgm.FaultCounts.from_detections(matrix[:, :seen])).total >= 5:
                    yield study, early, testers, data.total - early.total


def by_chao(seen, testers):
    """Its log-normal law of the unseen faults, and Chao and Colwell's extrapolation of how many of them come."""
    rng, (unseen, variance) = np.random.default_rng(0), unseen_by_overlap(seen.detections, "chao")
    left, once = unseen * rng.lognormal(0, log_deviation(unseen, variance), 4000), frequencies(seen.detections)[0]
    chance = once / np.maximum(once + len(seen) * left, 1e-9)
    return rng.poisson(left * (1 - (1 - chance) ** (testers - len(seen)))), rng.poisson(left)


def forecasts(seen, testers):
    with quietly():
        default = srgm.fit(seen, seed=1)
        fits = {
            "all detections": default,
            "without hard_faults": default.switched(hard_faults=False),
            "new faults alone": srgm.fit(seen, "ensemble", seed=1),
            "equal ease": srgm.fit(seen, priors={"ease_spread": NO_SPREAD}, seed=1),
        }
    draws = {name: (fit.forecast(testers).to_numpy(), fit.residual_draws) for name, fit in fits.items()}
    return draws | {"Chao": by_chao(seen, testers)}, fits["all detections"].diagnose()


def simulated(rng, testers, m, p, ease_spread, skill_spread, further=0):
    """Straight from the model's story. The curve's p is at the mean skill of the first `testers`."""
    skills = rng.normal(0, skill_spread, testers + further)
    log_odds = logit(p) + skills - skills[:testers].mean() + rng.normal(0, ease_spread, (rng.poisson(m), 1))
    return rng.random(log_odds.shape) < expit(log_odds)


def ranks(number):
    """Of a truth drawn from the priors, among the posterior's draws."""
    rng, testers = np.random.default_rng([7, number]), (4, 8, 16)[number % 3]
    truth = {name: prior.draw(1, int(rng.integers(2**31)))[0] for name, prior in PRIORS.items()}
    matrix = simulated(rng, testers, **truth, further=5)
    with quietly():
        fit = srgm.fit(srgm.FaultCounts.from_detections(matrix[:, :testers]), priors=PRIORS, seed=number, draws=400)
    truth |= {"residual": len(matrix) - fit.data.total, "five more": matrix.any(axis=1).sum() - fit.data.total}
    draws = fit.draws.flat | {"residual": fit.residual_draws, "five more": np.ravel(fit.forecast(testers + 5))}
    return {name: np.mean(draws[name] < x) + rng.random() * np.mean(draws[name] == x) for name, x in truth.items()}


def calibration(replicates, workers=None):
    table = pd.DataFrame(dict(run_tasks(ranks, {n: (n,) for n in range(replicates)}, workers, None)).values())
    return pd.DataFrame(
        {
            "p": table.apply(lambda u: stats.kstest(u, "uniform").pvalue),
            "90% covers": ((table - 0.5).abs() < 0.45).mean(),
        }
    )


def real_checks(forecast=forecasts):
    """The scores of every forecast, and each default fit's diagnosis."""
    every, rng, rows = list(cases(detection_studies() | audits())), np.random.default_rng(0), []
    done = dict(run_tasks(forecast, {j: case[1:3] for j, case in enumerate(every)}, None, "Cases"))
    for j, (study, seen, _, came) in enumerate(every):
        for name, (new, left) in done[j][0].items():
            about = {"forecast": name, "study": study}
            title = "New faults from the remaining " + ("testers" if study in STUDIES else "auditors")
            rows.append(about | {"of": title} | scores(new, came, rng.random()))
            if study in STUDIES and (known := STUDIES[study][1]):
                title = "The residual, against the faults known"
                rows.append(about | {"of": title} | scores(left, known - seen.total, rng.random()))
    return pd.DataFrame(rows), [diagnosis for _, diagnosis in done.values()]


def main(replicates=300):
    show_machine()
    rng = np.random.default_rng(0)
    rows, diagnoses = real_checks()
    for title, own in rows.groupby("of"):
        show(title, summarised(own, "forecast"))
        show("Our lead in log CRPS", leads(own, "all detections", "study"))
    print(f"\n{sum(not own.ok or own.sampler != 'importance' for own in diagnoses)} fits failed or fell back to NUTS.")
    show(f"Uniformity of ranks in {replicates} replicates", calibration(replicates).rename_axis("of"))
    large, ohba = srgm.FaultCounts.from_detections(simulated(rng, 100, 1100, 0.05, 1.2, 0.4)), srgm.load_dataset("ohba")
    seconds = []
    for data in (ohba, ohba, large):
        start = time.perf_counter()
        default_fit(data).residual_faults()
        seconds.append(time.perf_counter() - start)
    print(f"\n{large.describe()}: {seconds[2]:.1f} s, or {seconds[2] / seconds[1]:.0f} default fits of Ohba's data.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
