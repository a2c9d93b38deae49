"""Draws of several releases together, with no compile.

Each release is first sampled on its own, under a wide stand-in for the prior that the others give it. A Gibbs sampler
then draws the centres and spreads, and each release's parameters from among its own draws, so that it never evaluates
a likelihood (the two-stage method of Lunn and others, 2013). A second pass has a closer stand-in.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_srgm import verdicts
from bayes_srgm.inference.sampling import Draws, Sampling, by_nuts, guide_for, sample_quickly
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.hierarchy import (
    LAWS,
    SIZE_EXPONENT,
    SPREAD_DEVIATION,
    Sizes,
    assemble_hierarchy,
    linked,
    populations,
    relative_sizes,
)
from bayes_srgm.model.specification import Specification
from bayes_srgm.priors.prior import Prior

_WALKERS = 64
"""For each chain."""
_WIDER = 1.15


class Joint(NamedTuple):
    """The draws of a pooled fit: of the shared parameters, and of each release's own."""

    shared: Draws
    parts: dict[str, Draws]

    def problems(self, specs: Mapping[str, Specification]) -> list[str]:
        """The checks that failed, for the shared parameters or for any release."""
        own = [problem for name, part in self.parts.items() for problem in part.diagnose(specs[name]).problems]
        return self.shared.diagnose().problems + own


def sample_releases(
    specs: Mapping[str, Specification], sizes: Sizes, sampling: Sampling, step: Callable[[str], None]
) -> Joint:
    """The draws of several releases together: by the two-stage sampler if that passes its checks, and else by NUTS."""
    fallback = ""
    if sampling.sampler == "auto":
        gibbs = _Gibbs(specs, sizes)
        stand_in = None
        problems = ["a release could not be sampled on its own"]
        for attempt, (draws, sweeps) in enumerate(((400, 150), (2500, 600), (8000, 2400))):
            step(f"the releases, pass {attempt + 1}")
            joint = gibbs.run(stand_in, draws, sweeps, replace(sampling.child(attempt), draws=max(sampling.draws, 400)))
            if not (joint):
                break
            if attempt and not (problems := joint.problems(specs)):
                return Joint(
                    joint.shared.first(sampling.draws),
                    {name: part.first(sampling.draws) for name, part in joint.parts.items()},
                )
            stand_in = gibbs.stand_in(joint.shared)
        fallback = verdicts.fell_back_to_nuts(problems[:1])
    step("the releases by NUTS, which takes a minute or so")
    drawn = by_nuts(assemble_hierarchy(specs, sizes), sampling, thin=2, accept=0.98)
    shared = {name: x for name, x in drawn.posterior.items() if x.ndim == 2 and "::" not in name}
    parts = {}
    for j, name in enumerate(specs):
        prefix = f"release_{j}::"
        parts[name] = replace(
            drawn,
            posterior={key.removeprefix(prefix): x for key, x in drawn.posterior.items() if key.startswith(prefix)},
        )
    return Joint(replace(drawn, posterior=shared, fallback=fallback), parts)


class _Gibbs:
    """The second stage's Gibbs sampler.

    Parameters are on their log or log-odds scales. Arrays are release by parameter by walker.
    """

    def __init__(self, specs: Mapping[str, Specification], sizes: Sizes) -> None:
        self._specs = specs
        self._sized = sizes is not None
        self._supports = {name: p.support for name, p in next(iter(specs.values())).parameters.items()}
        self._mean, self._deviation, self._usual = np.array(list(populations(specs).values())).T[:, :, None]
        sized = np.zeros(len(specs)) if sizes is None else relative_sizes(specs, sizes)
        self._sizes = np.outer(sized, [name == "m" for name in self._supports])[:, :, None]

    def stand_in(self, shared: Draws) -> tuple[np.ndarray, np.ndarray]:
        """The mean and deviation of each release's parameters, if its own data were unknown."""
        centre, spread = (
            np.array([shared.flat[f"{name}_{part}"] for name in self._supports]) for part in ("centre", "spread")
        )
        means = centre + self._sizes * shared.flat.get("size_exponent", 0.0)
        variance = means.var(axis=2, keepdims=True) + (spread**2).mean(axis=1, keepdims=True)
        return means.mean(axis=2, keepdims=True), _WIDER * np.sqrt(variance)

    def _banks(self, mean: np.ndarray, deviation: np.ndarray, sampling: Sampling) -> list[Draws]:
        banks = []
        for j, spec in enumerate(self._specs.values()):
            laws = zip(self._supports.items(), mean[j, :, 0], deviation[j, :, 0], strict=True)
            priors = {name: Prior(LAWS[support], mu=mu, sigma=sigma) for (name, support), mu, sigma in laws}
            own = replace(spec, given=priors)
            draws, diagnosis = sample_quickly(Evaluator(own), sampling.child(j), guide_for(own))
            if diagnosis.ok:
                banks.append(draws)
        return banks

    def run(
        self, stand_in: tuple[np.ndarray, np.ndarray] | None, bank_draws: int, sweeps: int, sampling: Sampling
    ) -> Joint | None:
        """One pass of both stages; None if a release could not be sampled on its own."""
        wide = np.hypot(self._deviation, 1.5 * self._usual) + 0 * self._sizes
        mean, deviation = stand_in or (self._mean + SIZE_EXPONENT[0] * self._sizes, wide)
        banks = self._banks(mean, deviation, Sampling(sampling.seed, draws=bank_draws))
        if len(banks) < len(self._specs):
            return None
        values = np.array(
            [[linked(support, bank.flat[name]) for name, support in self._supports.items()] for bank in banks]
        )
        rows, shared = self._walk(values, -(((values - mean) / deviation) ** 2).sum(axis=1) / 2, sweeps, sampling)
        parts = {
            name: Draws(
                {k: x[own] for k, x in bank.flat.items()}, {"source": bank.stats["source"].ravel()[own]}, "two-stage"
            )
            for name, bank, own in zip(self._specs, banks, rows, strict=True)
        }
        return Joint(Draws(shared, {}, "two-stage"), parts)

    def _walk(
        self, values: np.ndarray, stood_in: np.ndarray, sweeps: int, sampling: Sampling
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Each release's row of its bank, and the shared parameters, as chain by draw. `sweeps` more come first."""
        rng = sampling.rng()
        releases, size, count = values.shape
        walkers = sampling.chains * _WALKERS
        each = -(-sampling.draws // _WALKERS)
        gap = max(1, sweeps // 16)
        own = np.arange(releases)[:, None]
        by_row = np.ascontiguousarray(values.transpose(0, 2, 1))
        rows = rng.integers(count, size=(releases, walkers))
        theta = by_row[own, rows].transpose(0, 2, 1)
        # Each chain starts from spreads of its own, so that R-hat shows a walk that was too short.
        log_spread = np.log(self._usual) + SPREAD_DEVIATION * rng.standard_normal((size, sampling.chains)).repeat(
            _WALKERS, axis=1
        )
        exponent = np.full(walkers, SIZE_EXPONENT[0])
        kept = []
        for sweep in range(1, sweeps + each * gap + 1):
            precision = np.exp(-2 * log_spread)
            total = self._deviation**-2 + releases * precision
            centre = self._mean / self._deviation**2 + precision * (theta - self._sizes * exponent).sum(axis=0)
            centre = centre / total + rng.standard_normal(total.shape) / np.sqrt(total)
            if self._sized:
                total = SIZE_EXPONENT[1] ** -2 + (self._sizes**2 * precision).sum(axis=(0, 1))
                exponent = SIZE_EXPONENT[0] / SIZE_EXPONENT[1] ** 2 + (self._sizes * precision * (theta - centre)).sum(
                    axis=(0, 1)
                )
                exponent = exponent / total + rng.standard_normal(walkers) / np.sqrt(total)
            means = centre + self._sizes * exponent
            offered = rng.integers(count, size=rows.shape)
            new = by_row[own, offered].transpose(0, 2, 1)
            gain = (
                (((theta - means) ** 2 - (new - means) ** 2) * precision).sum(axis=1) / 2
                + stood_in[own, rows]
                - stood_in[own, offered]
            )
            taken = gain > -rng.standard_exponential(gain.shape)
            rows = np.where(taken, offered, rows)
            theta = np.where(taken[:, None], new, theta)
            log_spread = self._moved(log_spread, ((theta - means) ** 2).sum(axis=0), releases, rng)
            if sweep > sweeps and not (sweep - sweeps) % gap:
                kept.append((rows, centre, np.exp(log_spread), exponent))

        def by_chain(states: tuple[np.ndarray, ...]) -> np.ndarray:
            """One walker's states stay side by side, where an autocorrelation estimate sees them."""
            stacked = np.stack(states, axis=-1)
            return stacked.reshape(*stacked.shape[:-2], sampling.chains, -1)[..., : sampling.draws]

        rows, centres, spreads, exponents = map(by_chain, zip(*kept, strict=True))
        shared = {
            f"{name}_{part}": x[k]
            for k, name in enumerate(self._supports)
            for part, x in (("centre", centres), ("spread", spreads))
        }
        return rows, shared | ({"size_exponent": exponents} if self._sized else {})

    def _moved(
        self, log_spread: np.ndarray, squares: np.ndarray, releases: int, rng: np.random.Generator
    ) -> np.ndarray:
        """One Metropolis step."""

        def log_density(x: np.ndarray) -> np.ndarray:
            return (
                -releases * x - squares * np.exp(-2 * x) / 2 - ((x - np.log(self._usual)) / SPREAD_DEVIATION) ** 2 / 2
            )

        offered = log_spread + 2 / np.sqrt(2 * releases + 2) * rng.standard_normal(log_spread.shape)
        return np.where(
            log_density(offered) - log_density(log_spread) > -rng.standard_exponential(offered.shape),
            offered,
            log_spread,
        )
