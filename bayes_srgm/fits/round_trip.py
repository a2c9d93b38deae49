"""From draws that a user made of a built model to a fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.pytensorf import extract_obs_data

from bayes_srgm.data.column import OwnColumn
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, warn
from bayes_srgm.fits.ensemble import Ensemble
from bayes_srgm.fits.members import MEMBERS
from bayes_srgm.fits.single import Fit
from bayes_srgm.inference.approximation import check_approximation
from bayes_srgm.inference.evidence import without_evidence
from bayes_srgm.inference.sampling import Draws, Sampling
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.factory import MEMBER, PRIOR_NUMBERS, Provenance
from bayes_srgm.model.specification import Specification, checked_data
from bayes_srgm.numerics.program import Arrays, Tensor
from bayes_srgm.numerics.seeds import settled_seed

_ANOTHER = "This trace is of another model"
_STALE_FLOOR = (
    "After pm.observe, m is still sampled in the coordinates of the first data, which can cause divergences. "
    "pm.set_data moves them with the data."
)
_STATS = {"diverging": "diverging", "maxdepth_reached": "maxdepth_reached", "depth": "depth", "energy": "energy"}
_STATS |= {"reached_max_treedepth": "maxdepth_reached", "tree_depth": "depth"}


def from_pymc(trace: xr.DataTree, model: pm.Model, *, seed: int | None = None) -> Fit | Ensemble:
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
    Fit or Ensemble
        Its sampling is checked as any other's is. A trace of another model is refused.
    """
    observed = [rv for rv in getattr(model, "observed_RVs", ()) if hasattr(rv.tag, "provenance")]
    if not observed:
        raise DataError("from_pymc needs a model that build() made, with its faults still observed.")
    if not isinstance(trace, xr.DataTree) or "posterior" not in trace.children:
        raise DataError("from_pymc needs a trace with a posterior group. After pm.fit, pass approximation.sample().")
    if observed[0].tag.provenance.spec.flat:
        raise DataError("Flat priors can give an improper posterior, so they serve point estimates only.")
    _check_origin(trace, model)
    drawn = _drawn(trace, model)
    chains, count = next(iter(drawn.values())).shape
    stats = _stats(trace, (chains, count))
    if chains == 1:
        # R-hat needs two runs to compare, so it gets the two halves.
        chains = 2
        count = count // 2
        drawn, stats = ({k: x[0, : 2 * count].reshape(2, -1) for k, x in part.items()} for part in (drawn, stats))
    if count < 10:
        raise DataError("The trace has too few draws to answer from; draw at least 20.")
    sampling = Sampling(settled_seed(seed), "nuts" if "diverging" in stats else "pymc", count, chains)
    problems: list[str] = []
    if "sample_stats" not in trace.children or not trace["sample_stats"].data_vars:
        pareto_k, problems = check_approximation(model, {name: values.ravel() for name, values in drawn.items()})
        sampling = replace(sampling, sampler="approximation")
        stats = {"pareto_k": np.full((chains, count), pareto_k)}
    draws = Draws(drawn, stats, sampling.sampler, _added(model, [rv.tag.provenance for rv in observed]))
    fixes_a_variable = any(not held.ndim for held in model.data_vars)
    if draws.fallback or fixes_a_variable:
        draws = without_evidence(draws)
    if stats.get("diverging", np.zeros(1)).any() and any(_has_stale_floor(model, rv) for rv in observed):
        draws = replace(draws, fallback=f"{draws.fallback} {_STALE_FLOOR}".strip())
    result: Fit | Ensemble
    if observed[0].tag.provenance.weight is None:
        result = _fit(model, observed[0], draws, sampling, problems)
    else:
        result = _ensemble(model, observed, draws, sampling, problems)
    result.model = model
    warn(*result.warnings)
    return result


def _has_stale_floor(model: Any, observed: Tensor) -> bool:
    """Whether `pm.observe` replaced the faults of a pool, whose transform follows only the model's containers."""
    return (
        observed.tag.provenance.spec.total.is_real_pool
        and model.rvs_to_values[observed].owner is None
        and (model.rvs_to_values[observed] not in model.data_vars)
    )


def _ensemble(model: Any, observed: list[Tensor], draws: Draws, sampling: Sampling, problems: list[str]) -> Ensemble:
    if MEMBER not in draws.posterior:
        raise DataError(f"The trace has no draws of {MEMBER}; sample with every variable recorded.")
    observed = sorted(observed, key=lambda rv: MEMBERS.index(rv.tag.provenance.spec.name))
    fits = [_fit(model, rv, draws, sampling.child(number), problems) for number, rv in enumerate(observed)]
    weights = [rv.tag.provenance.weight for rv in observed]
    if not np.isclose(sum(weights), 1) or any(not fit.data.to_frame().equals(fits[0].data.to_frame()) for fit in fits):
        raise DataError("Every member must observe the same faults. To replace them for all, use pm.set_data.")
    members = {fit.spec.name: fit for fit in fits}
    return Ensemble(fits[0].data, members, {}, sampling, weights, draws.posterior[MEMBER].astype(int))


def _fit(model: Any, observed: Tensor, draws: Draws, sampling: Sampling, problems: list[str]) -> Fit:
    provenance: Provenance = observed.tag.provenance
    built = provenance.spec
    data = _current_data(built, model, extract_obs_data(model.rvs_to_values[observed]))
    spec = replace(built, data=checked_data(data), given=built.priors)
    own = {name.removeprefix(provenance.prefix): x.ravel() for name, x in draws.posterior.items()}
    posterior = {
        name: values.reshape(sampling.chains, -1) for name, values in _posterior(own, model, provenance, spec).items()
    }
    draws = replace(draws, posterior=posterior)
    diagnosis = replace(draws.diagnose(spec), inherited=tuple(problems))
    return Fit(provenance.data if data is built.data else data, spec, draws, sampling, diagnosis)


def _drawn(trace: xr.DataTree, model: Any) -> Arrays:
    """Chain by draw, of every single number, with those that pm.do has fixed."""
    group = trace["posterior"]
    drawn = {str(name): values.to_numpy() for name, values in group.data_vars.items() if values.ndim == 2}
    shape = (group.sizes["chain"], group.sizes["draw"])
    return drawn | {held.name: np.full(shape, float(held.eval())) for held in model.data_vars if not held.ndim}


def _added(model: Any, members: list[Provenance]) -> str:
    own = {f"{MEMBER}_quantile", *members[0].spec.free_variables}
    for member in members:
        evaluator = Evaluator(member.spec)
        own |= {member.prefix + name for name in (*evaluator.names, *evaluator.observed_names)}
    added = [v.name for v in (*model.free_RVs, *model.potentials, *model.observed_RVs) if v.name not in own]
    if added:
        return f"The model also had {', '.join(added)}, which shaped these draws; the priors shown leave that out."
    return ""


def _check_origin(trace: xr.DataTree, model: Any) -> None:
    drawn = {str(name) for name in trace["posterior"].data_vars if not str(name).endswith("__")}
    missing = [rv.name for rv in model.free_RVs if rv.name not in drawn]
    if missing:
        raise DataError(f"{_ANOTHER}: it has no draws of {', '.join(missing)}.")
    foreign = sorted(drawn - {*model.named_vars, "total_faults", "residual_faults"})
    if foreign:
        raise DataError(f"{_ANOTHER}: it has draws of {', '.join(foreign)}, which this one lacks.")
    now = {rv.name: extract_obs_data(model.rvs_to_values[rv]) for rv in model.observed_RVs}
    now |= {held.name: extract_obs_data(held) for held in model.data_vars}
    for group in {"observed_data", "constant_data"} & set(trace.children):
        for name, then in trace[group].data_vars.items():
            if name in now and (
                then.size != np.size(now[name]) or not np.allclose(np.ravel(then), np.ravel(now[name]))
            ):
                what = "other priors" if str(name).endswith(PRIOR_NUMBERS) else f"other data ({name})"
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
        further = {name: values for name, values in data.covariates.items() if same_rows}
        own: dict[str, Any] = {"effort": data.effort, "new_code": data.new_code} if same_rows else {}
        for component in spec.curve.components:
            for column in component.columns:
                values = held(column.container, column.of(data))
                (own if isinstance(column, OwnColumn) else further)[column.name] = values
                scaled = not isinstance(column, OwnColumn) and component.constants(data, spec.times)
                if scaled and not np.array_equal(values, column.of(data)):  # type: ignore[arg-type]
                    raise DataError(
                        "Effects are scaled to the covariates that the model was built on; build it again for these."
                    )
        ends = held("interval_ends", spec.edges[1:])
        about = data.about
        if np.array_equal(ends, spec.edges[1:]):
            ends = data.time
        else:
            about = replace(about, idle=())
        new = FaultCounts(counts, ends, covariates=further, about=about, **own)
    rows = new.to_frame()  # without what cannot be replaced in a model, such as the faults found again
    if rows.equals(data.to_frame().reindex(columns=rows.columns)) and new.end == data.end:
        return data
    new.about = replace(data.about, understood="", known_total=None)
    return new


def _posterior(drawn: Arrays, model: Any, provenance: Provenance, spec: Specification) -> Arrays:
    """The specification's own variables, checked against those that follow from the others."""
    evaluator = Evaluator(spec)
    flat = {name: drawn[name] for name in evaluator.names if name in drawn}
    fixed = {held.name.removeprefix(provenance.prefix) for held in model.data_vars}
    missing = [name for name in evaluator.free_names if name not in flat]
    if missing:
        raise DataError(f"The trace has no draws of {', '.join(missing)}; sample with every variable recorded.")
    if "margin" in flat:
        # It is measured from the floor of the data that is observed now.
        floor = evaluator.completed({k: flat[k] for k in evaluator.free_names})["m"] - flat["margin"]
        flat["margin"] = np.maximum(flat["m"] - floor, 1e-9)
    if spec.total.is_real_pool and "m" in spec.free_variables:
        flat["m"] = np.maximum(flat["m"], spec.free_variables["m"].low + 1e-9)
    ours = evaluator.completed({k: flat[k] for k in flat if k in evaluator.free_names or k in fixed})
    theirs = dict(flat)
    if "expected_found" in drawn and "expected_found" not in flat:
        theirs["expected_found"] = drawn["expected_found"]
        checked = ours | {"expected_found": evaluator.value(ours, LikelihoodInputs.mean).sum(axis=1)}
    else:
        checked = ours
    for name in checked.keys() & theirs.keys() - {"m"} if spec.total.is_count else checked.keys() & theirs.keys():
        if np.isclose(checked[name], theirs[name], rtol=1e-4).mean() < 0.9:
            raise DataError(f"{_ANOTHER}: its {name} does not follow from its parameters as in {spec.label}.")
    for component in spec.curve.components:
        if not component.affects_likelihood:
            missing = [name for name in (*component.parameters, *component.derived) if name not in drawn]
            if missing:
                raise DataError(f"The trace has no draws of {', '.join(missing)}; sample with every variable recorded.")
            ours |= {name: drawn[name] for name in (*component.parameters, *component.derived)}
    return ours


def _stats(trace: xr.DataTree, shape: tuple[int, int]) -> Arrays:
    given = trace["sample_stats"].data_vars if "sample_stats" in trace.children else {}
    return {_STATS[str(k)]: x.to_numpy() for k, x in given.items() if k in _STATS and x.shape == shape}
