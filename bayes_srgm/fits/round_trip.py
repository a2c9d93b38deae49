"""From draws that a user made of a built model to a fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.pytensorf import extract_obs_data

from bayes_srgm.data.faults import Data, FailureTimes, FaultCounts
from bayes_srgm.errors import DataError, warn
from bayes_srgm.fits.single import Fit
from bayes_srgm.inference.sampling import Draws, Sampling
from bayes_srgm.laws.past import Past
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.factory import PRIOR_NUMBERS, covariate_container
from bayes_srgm.model.specification import Specification, checked_data
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.numerics.seeds import settled_seed

_ANOTHER = "This trace is of another model"
_STATS = {"diverging": "diverging", "maxdepth_reached": "maxdepth_reached", "depth": "depth", "energy": "energy"}
_STATS |= {"reached_max_treedepth": "maxdepth_reached", "tree_depth": "depth"}


def from_pymc(trace: xr.DataTree, model: pm.Model, *, seed: int | None = None) -> Fit:
    """A fit, with every answer, from your own draws of a model that `build` made.

    Parameters
    ----------
    trace
        What `pm.sample`, `pm.sample_smc` or `pm.fit(...).sample()` returned.
    model
        The model that was sampled. It may have gained variables or a Potential, or new data.
    seed
        For the simulated future.

    Returns
    -------
    Fit
        Its sampling is checked as any other's is. A trace of another model is refused.
    """
    observed = next((rv for rv in getattr(model, "observed_RVs", ()) if hasattr(rv.tag, "specification")), None)
    if observed is None:
        raise DataError("from_pymc needs a model that build() made, with its faults still observed.")
    if not isinstance(trace, xr.DataTree) or "posterior" not in trace.children:
        raise DataError("from_pymc needs a trace with a posterior group. After pm.fit, pass approximation.sample().")
    built: Specification = observed.tag.specification
    if built.flat:
        raise DataError("Flat priors can give an improper posterior, so they serve point estimates only.")
    _check_origin(trace, model)
    data = _current_data(built, model, extract_obs_data(model.rvs_to_values[observed]))
    spec = replace(built, data=checked_data(data), given=built.priors, floorless=False)
    posterior = _posterior(trace, model, spec)
    chains, count = next(iter(posterior.values())).shape
    stats = _stats(trace, (chains, count))
    sampler = "nuts" if "diverging" in stats else "pymc"
    if chains == 1:
        # R-hat needs two runs to compare, so it gets the two halves.
        chains, count = 2, count // 2
        posterior, stats = (
            {k: x[0, : 2 * count].reshape(2, -1) for k, x in part.items()} for part in (posterior, stats)
        )
    if count < 10:
        raise DataError("The trace has too few draws to answer from; draw at least 20.")
    own = {*Evaluator(spec).names, "m"}
    added = [v.name for v in (*model.free_RVs, *model.potentials, *model.observed_RVs) if v.name not in own]
    added = [name for name in added if name not in (observed.name, "found", "effort")]
    remark = f"The model also had {', '.join(added)}, which shaped these draws; the priors shown leave that out."
    draws = Draws(posterior, stats, sampler, remark * bool(added))
    result = Fit(data, spec, draws, Sampling(settled_seed(seed), sampler, count, chains))
    warn(*result.warnings)
    return result


def _check_origin(trace: xr.DataTree, model: Any) -> None:
    drawn = {str(name) for name in trace["posterior"].data_vars if not str(name).endswith("__")}
    if missing := [rv.name for rv in model.free_RVs if rv.name not in drawn]:
        raise DataError(f"{_ANOTHER}: it has no draws of {', '.join(missing)}.")
    if foreign := sorted(drawn - {*model.named_vars, "total_faults", "residual_faults"}):
        raise DataError(f"{_ANOTHER}: it has draws of {', '.join(foreign)}, which this one lacks.")
    now = {rv.name: extract_obs_data(model.rvs_to_values[rv]) for rv in model.observed_RVs}
    now |= {held.name: extract_obs_data(held) for held in model.data_vars}
    for group in {"observed_data", "constant_data"} & set(trace.children):
        for name, then in trace[group].data_vars.items():
            if name in now and (
                then.size != np.size(now[name]) or not np.allclose(np.ravel(then), np.ravel(now[name]))
            ):
                what = "other priors" if name == PRIOR_NUMBERS else f"other data ({name})"
                raise DataError(f"{_ANOTHER}: it was drawn with {what}.")


def _current_data(spec: Specification, model: Any, observed: np.ndarray) -> Data:
    """The data as it is after any `pm.observe` or `pm.set_data`."""
    data = spec.data

    def held(name: str, otherwise: Any) -> Any:
        return model[name].get_value() if name in model.named_vars else otherwise

    new: Data
    if isinstance(data, FailureTimes):
        times = held("failure_times", None) if spec.law.cumulative else observed
        new = FailureTimes(times[: times.size - spec.ends_quietly], times[-1], about=data.about)
    else:
        counts = np.diff(observed, prepend=0) if spec.law.cumulative else observed
        same_rows = len(counts) == len(data)
        covariates = {
            k: held(covariate_container(k), x)
            for k, x in data.covariates.items()
            if same_rows or k in spec.covariate_names
        }
        if any(not np.array_equal(covariates[name], data.covariates[name]) for name in spec.covariate_names):
            raise DataError(
                "Effects are scaled to the covariates that the model was built on; build it again for these."
            )
        effort = held("effort_spent", data.effort if same_rows else None)
        new = FaultCounts(
            counts,
            held("interval_ends", data.time),
            effort,
            covariates=covariates,
            about=data.about,
            new_code=held("code_added", data.new_code if same_rows else None),
        )
    if new.to_frame().equals(data.to_frame()) and new.end == data.end:
        return data
    new.about = replace(data.about, understood="", known_total=None)
    return new


def _posterior(trace: xr.DataTree, model: Any, spec: Specification) -> Arrays:
    """The specification's own variables, checked against those that follow from the others."""
    evaluator, group = Evaluator(spec), trace["posterior"]
    shape = (group.sizes["chain"], group.sizes["draw"])
    flat = {name: group[name].to_numpy().ravel() for name in evaluator.names if name in group}
    fixed = [held for held in model.data_vars if held.name in evaluator.names]
    flat |= {held.name: np.full(shape, float(held.eval())).ravel() for held in fixed}
    if missing := [name for name in evaluator.free_names if name not in flat]:
        raise DataError(f"The trace has no draws of {', '.join(missing)}; sample with every variable recorded.")
    if "margin" in flat:
        # It is measured from the floor of the data that is observed now.
        floor = evaluator.completed({k: flat[k] for k in evaluator.free_names})["m"] - flat["margin"]
        flat["margin"] = np.maximum(flat["m"] - floor, 1e-9)
    if spec.total.is_real_pool and "m" in spec.unknowns:
        flat["m"] = np.maximum(flat["m"], spec.unknowns["m"].low + 1e-9)
    ours = evaluator.completed({k: flat[k] for k in flat if k in evaluator.free_names or k in {x.name for x in fixed}})
    theirs = dict(flat)
    if "expected_found" in group and "expected_found" not in flat:
        theirs["expected_found"] = group["expected_found"].to_numpy().ravel()
        checked = ours | {"expected_found": evaluator.value(ours, Past.mean).sum(axis=1)}
    else:
        checked = ours
    for name in checked.keys() & theirs.keys() - {"m"} if spec.total.is_count else checked.keys() & theirs.keys():
        if np.isclose(checked[name], theirs[name], rtol=1e-4).mean() < 0.9:
            raise DataError(f"{_ANOTHER}: its {name} does not follow from its parameters as in {spec.label}.")
    return {name: values.reshape(shape) for name, values in ours.items()}


def _stats(trace: xr.DataTree, shape: tuple[int, int]) -> Arrays:
    given = trace["sample_stats"].data_vars if "sample_stats" in trace.children else {}
    return {_STATS[str(k)]: x.to_numpy() for k, x in given.items() if k in _STATS and x.shape == shape}
