"""Posterior draws: by importance sampling with no compile, or by NUTS."""

from __future__ import annotations

import logging
import math
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np
import pymc as pm

from bayes_srgm import limits, verdicts
from bayes_srgm.errors import DataError, FitError, require_known, require_probability
from bayes_srgm.inference.diagnosis import MOST_PARETO_K, Diagnosis, diagnose_draws
from bayes_srgm.inference.runs import Guide, Runs
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.factory import QUANTILE, in_sampler_coordinates
from bayes_srgm.model.graphs import Density
from bayes_srgm.model.prior_only import PriorOnly
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics import importance
from bayes_srgm.numerics.program import Arrays, with_graph_lock
from bayes_srgm.numerics.seeds import Stream, settled_seed

AMPLE_DRAWS = 1600
"""Over all chains: enough that the checks judge the sampler, not the number of draws."""
# Below this, still more care would only delay NUTS.
_HOPELESS_ESS = 30
# What the first attempt's weighted points are to be worth, for each draw.
_SIZE_PER_DRAW = 0.6


class SamplingOptions(TypedDict, total=False):
    """The keyword arguments that say how to sample. `fit` describes them."""

    sampler: str
    draws: int
    chains: int
    nuts: Mapping[str, Any] | None


@dataclass(frozen=True)
class Sampling:
    """How to sample. `draws` is for each of `chains` independent runs."""

    seed: int
    sampler: str = "auto"
    draws: int = 1000
    chains: int = 4
    nuts: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(
        cls,
        seed: int | None = None,
        sampler: str = "auto",
        draws: int = 1000,
        chains: int = 4,
        nuts: Mapping[str, Any] | None = None,
    ) -> Sampling:
        """The way of sampling that a user's arguments ask for, or a DataError."""
        require_known("sampler", sampler, ["auto", "nuts"])
        for name, value, least in (("draws", draws, 10), ("chains", chains, 2)):
            if not isinstance(value, int | np.integer) or value < least:
                raise DataError(f"{name} must be a whole number of at least {least}; got {value!r}.")
        limits.require_within(draws * chains, limits.DRAWS, "draws over all chains")
        if not isinstance(nuts or {}, Mapping):
            raise DataError(f'nuts takes the sampler\'s options, as in {{"target_accept": 0.99}}; got {nuts!r}.')
        if nuts and "target_accept" in nuts:
            require_probability("target_accept", nuts["target_accept"])
        return cls(settled_seed(seed), "nuts" if nuts else sampler, int(draws), int(chains), dict(nuts or {}))

    def rng(self, *stream: int) -> np.random.Generator:
        """The generator of one of this seed's streams, which `numerics.seeds.Stream` names."""
        return np.random.default_rng([self.seed, *stream])

    def child(self, number: int) -> Sampling:
        """The same way of sampling, with an independent seed that follows from this one."""
        return replace(self, seed=int(self.rng(Stream.CHILD_SEEDS, number).integers(2**31)))


@dataclass(frozen=True)
class Draws:
    """The draws of a model's variables and of the sampler's statistics, as read-only arrays of chain by draw."""

    posterior: Arrays
    stats: Arrays
    sampler: str
    fallback: str = ""
    """Why NUTS ran although `auto` was asked for, or whatever else a reader must know of how these draws were made."""
    log_evidence: float = np.nan
    """The log of the data's probability under the priors, which importance sampling gives."""

    def __post_init__(self) -> None:
        # Every later answer is read from these arrays, so an edit in place must fail.
        for group in ("posterior", "stats"):
            views = {name: values.view() for name, values in getattr(self, group).items()}
            for view in views.values():
                view.flags.writeable = False
            object.__setattr__(self, group, views)

    @property
    def flat(self) -> Arrays:
        """Each variable's draws as one row, chain after chain."""
        return {name: values.ravel() for name, values in self.posterior.items()}

    def first(self, count: int) -> Draws:
        """The first draws of each chain."""
        posterior, stats = ({k: v[:, :count] for k, v in group.items()} for group in (self.posterior, self.stats))
        return replace(self, posterior=posterior, stats=stats)

    def diagnose(self, names: Collection[str] | Specification | None = None) -> Diagnosis:
        """The diagnosis of these variables, or of a specification's free ones; by default, of everything drawn."""
        names = (*names.informed.free_variables, QUANTILE) if isinstance(names, Specification) else names
        chosen = {name: values for name, values in self.posterior.items() if names is None or name in names}
        return diagnose_draws(self.sampler, chosen, self.stats)


def sample(spec: Specification, sampling: Sampling) -> tuple[Draws, Diagnosis]:
    """The posterior draws of a model, with their diagnosis."""
    if spec.flat:
        raise DataError("Flat priors can give an improper posterior, so they serve point estimates only.")
    draws, diagnosis = sample_density(
        Evaluator(spec), lambda: in_sampler_coordinates(spec).model, sampling, guide_for(spec)
    )
    if spec.origin.words and np.isnan(draws.log_evidence):  # learned weights need it, and NUTS does not give it
        draws = replace(draws, log_evidence=log_evidence(spec, sampling.rng(Stream.EVIDENCE)))
    return with_prior_only(spec, draws, sampling), diagnosis


def guide_for(spec: Specification) -> Guide | None:
    """A cheaper density by which to steer the sampler, if the data is long."""
    sketch = spec.informed.sketch()
    if sketch:
        return Guide(Evaluator(sketch), spec.law.mergeable and not spec.total.is_real_pool)
    return None


def log_evidence(spec: Specification, rng: np.random.Generator) -> float:
    """A quick, unchecked estimate of the log of the data's probability under the priors."""
    return float(np.logaddexp.reduce(weighted_sample(Evaluator(spec), 4000, rng)[1]))


def with_prior_only(spec: Specification, draws: Draws, sampling: Sampling) -> Draws:
    """The draws, joined by those of the variables on which the data has no bearing."""
    if spec.informed is spec:
        return draws
    shape = next(iter(draws.posterior.values())).shape
    drawn = PriorOnly(spec).draw(math.prod(shape), sampling.rng(Stream.PRIOR_ONLY_VARIABLES))
    return replace(
        draws,
        posterior=draws.posterior
        | {name: x.reshape(shape) for name, x in drawn.items() if name not in draws.posterior},
    )


def sample_density(
    density: Density, model: Callable[[], Any], sampling: Sampling, guide: Guide | None = None
) -> tuple[Draws, Diagnosis]:
    """The draws of any density, with their diagnosis. `model` makes the same model for NUTS, if that is needed."""
    fallback = ""
    if sampling.sampler == "auto":
        # Few draws fail the checks by their number alone, which NUTS would not mend.
        ample = replace(sampling, draws=max(sampling.draws, AMPLE_DRAWS // sampling.chains))
        draws, diagnosis = sample_quickly(density, ample, guide)
        if diagnosis.ok:
            fewer = draws.first(sampling.draws)
            if ample == sampling:
                return (draws, diagnosis)
            return (fewer, fewer.diagnose(density.free_names))
        fallback = verdicts.fell_back_to_nuts(diagnosis.problems)
    start = density.natural(density.start()[None])
    draws = replace(
        by_nuts(model(), sampling, {name: start[name][0] for name in density.free_names}), fallback=fallback
    )
    return draws, draws.diagnose(density.free_names)


def sample_quickly(density: Density, sampling: Sampling, guide: Guide | None = None) -> tuple[Draws, Diagnosis]:
    """The first attempt that passes its checks, or else the last."""
    for attempt, draws in enumerate(_by_importance(density, guide, sampling)):
        diagnosis = draws.diagnose(density.free_names)
        if diagnosis.ok and (attempt > 1 or diagnosis.ess >= sampling.draws * sampling.chains / 4):
            break
    return draws, diagnosis


def weighted_sample(evaluator: Density, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Unchecked points and log weights, whose exponentials add up to the evidence."""
    proposal = importance.explore(evaluator.log_density, evaluator.start(), 1, rng).defended()
    points, log_weights = importance.weighted_draws(evaluator.log_density, proposal, count, rng)
    return points[0].T, log_weights[0] - np.log(count)


def _by_importance(density: Density, guide: Guide | None, sampling: Sampling) -> Iterator[Draws]:
    """Attempts of growing cost. Each refits the proposals to the last one's draws, or starts anew with more care."""
    for effort_level in (1, 3, 8):
        runs = Runs(density, guide, sampling.chains, effort_level, sampling.rng(effort_level, 0))
        size_per_draw = _SIZE_PER_DRAW
        for attempt in range(3):
            if attempt:
                runs.refine()
            runs.draw(size_per_draw * sampling.draws)
            weights, pareto_k = runs.smoothed()
            yield _resampled(density, runs, weights, pareto_k, sampling)
            if importance.effective_size(weights).sum() < _HOPELESS_ESS:
                if effort_level > 1:
                    return
                break
            if pareto_k <= MOST_PARETO_K:  # more points mend a near miss, but not a heavy tail
                size_per_draw *= 2


def _resampled(density: Density, runs: Runs, weights: np.ndarray, pareto_k: float, sampling: Sampling) -> Draws:
    rows = np.array([importance.resample(own, sampling.draws, runs.rng) for own in weights])
    chains = np.arange(sampling.chains)[:, None]
    points = np.concatenate(runs.points[chains, :, rows])
    source = rows * sampling.chains + chains
    posterior = {name: x.reshape(source.shape) for name, x in density.natural(points).items()}
    evidence = runs.log_evidence
    stats = {
        "source": source,
        "pareto_k": np.full(source.shape, pareto_k),
        "log_evidence": evidence[:, None].repeat(sampling.draws, 1),
    }
    return Draws(posterior, stats, "importance", "", float(np.logaddexp.reduce(evidence) - np.log(sampling.chains)))


@with_graph_lock
def by_nuts(
    model: Any, sampling: Sampling, initial: Arrays | None = None, thin: int = 3, accept: float = 0.95
) -> Draws:
    """The draws of a PyMC model by nutpie's NUTS.

    Sampling is cheap beside compiling, so `thin` transitions are made for each draw kept.
    """
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    options = {"target_accept": accept, "tune": 1000, **sampling.nuts}
    try:
        trace = pm.sample(
            model=model,
            draws=sampling.draws * thin,
            tune=options.pop("tune"),
            initvals=initial,
            chains=sampling.chains,
            nuts_sampler="nutpie",
            nuts=options,
            random_seed=sampling.seed,
            progressbar=sys.stderr.isatty() and sys.stdout.isatty(),
        )
    except (AttributeError, TypeError, ValueError) as error:
        if not sampling.nuts:
            raise
        raise DataError(f"NUTS does not take the options {dict(sampling.nuts)}: {error}") from None
    except RuntimeError as error:
        raise FitError(f"NUTS could not sample this model: {str(error).splitlines()[0]}") from error
    finally:
        logger.setLevel(level)
    # nutpie answers Ctrl-C by returning what it has drawn so far.
    if trace["posterior"].sizes["draw"] < sampling.draws * thin or trace["posterior"].sizes["chain"] < sampling.chains:
        raise KeyboardInterrupt
    posterior, stats = (
        {str(name): values.to_numpy() for name, values in trace[group].data_vars.items()}
        for group in ("posterior", "sample_stats")
    )
    posterior = {name: values[:, ::thin] for name, values in posterior.items() if not name.endswith("__")}
    blocks = {k: v.reshape(sampling.chains, -1, thin) for k, v in stats.items() if v.ndim == 2 and v.dtype != object}
    # Trouble in a transition that is thinned away still counts.
    kept = {k: v.max(axis=2) if v.dtype == bool or k == "depth" else v[:, :, 0] for k, v in blocks.items()}
    return Draws(posterior, kept, "nuts")


def thinned(draws: Arrays, most: int) -> Arrays:
    """At most so many of some flat draws, evenly spaced."""
    size = len(next(iter(draws.values())))
    rows = np.linspace(0, size - 1, min(most, size)).round().astype(int)
    return {name: values[rows] for name, values in draws.items()}
