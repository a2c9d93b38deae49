"""Plain `pm.sample()` on each of the five papers' models, under each law that it accepts, on two real data sets."""

import logging
import sys
import warnings

import arviz as az
import pandas as pd
import pymc as pm

import bayes_srgm as srgm
from bayes_srgm.curves.registry import PAPERS_MODELS
from bayes_srgm.laws.registry import all_laws
from bayes_srgm.parallel import run_tasks
from benchmarks.printing import show, show_machine
from benchmarks.sources import detection_studies

COUNTS = ("ohba", "musa-sys1-hourly")
DETECTIONS = ("eick", "lewis")
MOST_DIVERGENT, MOST_R_HAT, LEAST_EFFECTIVE_SIZE = 0.005, 1.02, 200


def built(dataset, model, law):
    data = detection_studies()[dataset] if dataset in DETECTIONS else srgm.load_dataset(dataset)
    return srgm.build(data, model, law)


def cases():
    for model in PAPERS_MODELS:
        for name, law in all_laws().items():
            for dataset in DETECTIONS if law.uses_detections else COUNTS:
                try:
                    built(dataset, model, name)
                except srgm.DataError:  # the model does not accept this law
                    continue
                yield dataset, model, name


def sampled(dataset, model, law, **settings):
    """The diagnostics of 4 chains of 1,000 draws, over the free variables. All else is PyMC's default."""
    logging.getLogger("pymc").setLevel(logging.ERROR)
    with built(dataset, model, law) as pymc_model, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode")
        trace = pm.sample(chains=4, cores=1, random_seed=1, progressbar=False, **settings)
    table = az.summary(trace, var_names=[variable.name for variable in pymc_model.free_RVs], round_to="none")
    divergent = float(trace.sample_stats["diverging"].mean())
    r_hat = float(table["r_hat"].max())
    effective_size = float(table[["ess_bulk", "ess_tail"]].min(axis=None))
    return {
        "divergent": divergent,
        "R-hat": r_hat,
        "effective size": effective_size,
        "passes": divergent < MOST_DIVERGENT and r_hat <= MOST_R_HAT and effective_size >= LEAST_EFFECTIVE_SIZE,
    }


def sampled_with_more_care(*case):
    return sampled(*case, target_accept=0.95, tune=1000)


def table_of(work, chosen, title):
    done = dict(run_tasks(work, {case: case for case in chosen}, None, title))
    index = pd.MultiIndex.from_tuples(chosen, names=["data", "model", "law"])
    return pd.DataFrame([done[case] for case in chosen], index)


def main(*models):
    show_machine()
    table = table_of(sampled, [case for case in cases() if not models or case[1] in models], "Models")
    show("Every case", table.round(4).astype(str))
    show("By law", table.groupby("law")["passes"].agg(["size", "sum"]))
    print(f"\n{table['passes'].sum()} of {len(table)} pass.")
    if missed := list(table.index[~table["passes"]]):
        again = table_of(sampled_with_more_care, missed, "Again")
        show("The others, with target_accept=0.95 and tune=1000", again.round(4).astype(str))


if __name__ == "__main__":
    main(*sys.argv[1:])
