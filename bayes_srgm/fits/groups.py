"""The groups of `idata` that one model and an ensemble make alike."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from pymc.pytensorf import convert_data

from bayes_srgm.data.faults import Data
from bayes_srgm.fits.storage import data_group, draws_group
from bayes_srgm.forecasting.posterior import Member, Posterior
from bayes_srgm.inference.predictive import MOST_POINTWISE, PRIOR_DRAWS, Predictive
from bayes_srgm.inference.sampling import thinned
from bayes_srgm.laws.forecast_inputs import poisson
from bayes_srgm.laws.likelihood_inputs import LikelihoodInputs
from bayes_srgm.model.factory import container_values, observed_coordinates, observed_dimension
from bayes_srgm.numerics.program import Arrays
from bayes_srgm.numerics.seeds import Stream


def prior_groups(predictive: Predictive, data: Data, count: int) -> dict[str, Arrays]:
    """ArviZ's `prior` and `prior_predictive`, as flat draws."""
    spec = predictive.spec
    evaluator = predictive.evaluator
    draws = thinned(predictive.prior_draws, count)
    groups = {"prior": dict(draws)}
    if spec.curve.finite:
        left = Member(spec, draws, predictive.sampling).simulators(data)[0].residual()
        found = poisson(
            evaluator.value(draws, LikelihoodInputs.mean).sum(axis=1), predictive.sampling.rng(Stream.PRIOR_PREDICTIVE)
        )
        total = left + (data.total if spec.total.is_real_pool else found)
        groups["prior"] |= {"total_faults": total, "residual_faults": left}
        if spec.total.is_summed_out:
            groups["prior"]["m"] = found + draws["m"] - data.total
    if PRIOR_DRAWS * len(spec.data) <= MOST_POINTWISE // 5:
        groups["prior_predictive"] = {evaluator.observed_name: predictive.replicate(draws)}
    return groups


def observation_groups(
    posterior: Posterior, predictive: Predictive, pointwise: Callable[[], Arrays], prior: dict[str, Arrays]
) -> dict[str, xr.Dataset]:
    """The data as it was given, fitted and replicated; and the draws of the time to fix."""
    spec = predictive.spec
    name = predictive.evaluator.observed_name
    observed = predictive.evaluator.observed()
    coords = {observed_dimension(spec): observed_coordinates(spec)}
    chains = posterior.sampling.chains
    groups = {"observed_data": xr.Dataset({name: (list(coords), observed)}, coords)}
    for group, draws in prior.items():
        groups[group] = draws_group({k: x[None] for k, x in draws.items()}, None if group == "prior" else coords)
    if chains * posterior.sampling.draws * observed.size <= MOST_POINTWISE:
        for group, values in pointwise().items():
            values = values.reshape(chains, -1, observed.size)
            along = coords
            if group == "log_likelihood" and (spec.law.cumulative or spec.law.uses_detections):
                # Each term holds something of the others, so none can be left out alone.
                values = values.sum(axis=2, keepdims=True)
                along = {"series": np.arange(1)}
            groups[group] = draws_group({name: values}, along)
    given = data_group(posterior.data)
    # PyMC takes a container that the trace lacks to have changed, and warns of every variable that depends on it.
    containers = {
        name: ("fitted_row", convert_data(values))
        for name, values in container_values(spec).items()
        if name not in given
    }
    groups |= {"constant_data": given.assign(containers), "fitted_data": data_group(spec.data)}
    if posterior.follows_fixes:
        groups["fixing/posterior"] = draws_group(posterior.fixing.posterior)
        groups["fixing/sample_stats"] = draws_group(posterior.fixing.stats)
    return groups
