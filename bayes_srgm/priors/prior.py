"""A prior as plain data: the name of a PyMC distribution and its numbers."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.continuous import PositiveContinuous, UnitContinuous
from pytensor.compile.mode import Mode
from scipy.special import expit, ndtri

from bayes_srgm.errors import DataError, require_known, require_probability
from bayes_srgm.numerics.program import with_graph_lock

_FAMILIES = (  # noqa: SIM905
    "Beta Cauchy ChiSquared Dirichlet Exponential Gamma Gumbel HalfCauchy HalfNormal HalfStudentT InverseGamma "
    "Kumaraswamy Laplace Logistic LogitNormal LogNormal NegativeBinomial Normal Poisson StudentT "
    "Triangular TruncatedNormal Uniform Wald Weibull"
).split()
_SIGNED_MU = {"Gumbel", "Laplace", "Logistic", "LogitNormal", "LogNormal", "Normal", "StudentT"}
_LINKS: dict[str, Any] = {"LogNormal": np.exp, "LogitNormal": expit}
# The default priors' families, which are drawn from too often to make a graph each time.
_DIRECT: dict[tuple[str, ...], Any] = {
    ("LogNormal", "mu", "sigma"): lambda rng, size, mu, sigma: np.exp(rng.normal(mu, sigma, size)),
    ("LogitNormal", "mu", "sigma"): lambda rng, size, mu, sigma: expit(rng.normal(mu, sigma, size)),
    ("Normal", "mu", "sigma"): lambda rng, size, mu, sigma: rng.normal(mu, sigma, size),
    ("Gamma", "alpha", "beta"): lambda rng, size, alpha, beta: rng.gamma(alpha, 1 / beta, size),
    ("Beta", "alpha", "beta"): lambda rng, size, alpha, beta: rng.beta(alpha, beta, size),
    ("Exponential", "scale"): lambda rng, size, scale: rng.exponential(scale, size),
    ("Uniform", "lower", "upper"): lambda rng, size, lower, upper: rng.uniform(lower, upper, size),
}


@cache
def _argument_names(distribution: str) -> list[str]:
    arguments = inspect.signature(getattr(pm, distribution).dist).parameters.values()
    return [a.name for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]


@cache
@with_graph_lock
def _complaint(distribution: str, names: frozenset[str]) -> str:
    try:
        example = [0.5, 0.5] if distribution == "Dirichlet" else 0.5
        getattr(pm, distribution).dist(**dict.fromkeys(names, example))
    except (TypeError, ValueError) as error:
        return str(error)
    return ""


class Prior:
    """A prior as plain data.

    Parameters
    ----------
    distribution
        The name of a PyMC distribution.
    **parameters
        Its arguments, as PyMC names them. A Dirichlet prior, for shares, has one `a` for every class.

    Examples
    --------
    >>> srgm.Prior("Gamma", alpha=2, beta=40)
    Gamma(alpha=2, beta=40)
    """

    def __init__(self, distribution: str, **parameters: float) -> None:
        require_known("distribution", distribution, _FAMILIES)
        self.distribution = distribution
        self._parameters = {name: self._checked(name, value) for name, value in parameters.items()}
        complaint = _complaint(distribution, frozenset(parameters))
        if complaint:
            raise DataError(f"{self} is incomplete: {complaint}")
        low, high = self.support
        if not low < high:
            raise DataError(f"{self} needs lower below upper.")

    @property
    def parameters(self) -> dict[str, float]:
        """A copy of its arguments. One default prior serves many fits, so it cannot be changed."""
        return dict(self._parameters)

    def _checked(self, name: str, value: float) -> float:
        require_known(f"argument of {self.distribution}", name, _argument_names(self.distribution))
        if not isinstance(value, int | float | np.number) or not math.isfinite(value):
            raise DataError(f"{name} of the {self.distribution} prior must be a finite number: {value!r}.")
        signed = name in ("lower", "upper", "c") or (self.distribution, name) == ("Cauchy", "alpha")
        signed |= name == "mu" and self.distribution in {*_SIGNED_MU, "TruncatedNormal"}
        if not signed and value <= 0:
            raise DataError(f"{name} of the {self.distribution} prior must be above 0; got {value}.")
        return float(value)

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Prior:
        """A prior from a plausible range.

        Parameters
        ----------
        low
            The range's lower end, above 0.
        high
            Its upper end.
        mass
            The probability inside it.

        Returns
        -------
        Prior
            A log-normal one.
        """
        require_probability("mass", mass)
        if not 0 < low < high:
            raise DataError(f"A plausible range needs 0 < low < high; got {low} and {high}.")
        sigma = math.log(high / low) / (2 * ndtri((1 + mass) / 2))
        return cls("LogNormal", mu=math.log(low * high) / 2, sigma=sigma)

    @property
    def is_discrete(self) -> bool:
        """Whether it is a law of whole numbers."""
        return self.distribution in ("Poisson", "NegativeBinomial")

    @property
    def is_of_shares(self) -> bool:
        """Whether it is a law of several shares that add up to 1."""
        return self.distribution == "Dirichlet"

    @property
    def is_bounded_by_arguments(self) -> bool:
        """Whether it takes `lower` and `upper`."""
        return "lower" in _argument_names(self.distribution)

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value that it allows."""
        family = getattr(pm, self.distribution)
        if issubclass(family, UnitContinuous) or self.distribution == "LogitNormal" or self.is_of_shares:
            return 0.0, 1.0
        if issubclass(family, PositiveContinuous) or self.is_discrete or self.distribution == "ChiSquared":
            return 0.0, math.inf
        low, high = (0.0, 1.0) if self.distribution in ("Uniform", "Triangular") else (-math.inf, math.inf)
        return self.parameters.get("lower", low), self.parameters.get("upper", high)

    def draw(self, size: int, seed: int = 0) -> np.ndarray:
        """Draw from the prior.

        Parameters
        ----------
        size
            How many.
        seed
            The same seed gives the same result.

        Returns
        -------
        numpy.ndarray
            Independent draws.
        """
        if self.is_of_shares:
            raise DataError(f"{self} does not say how many classes there are; draw from build_severity(data).")
        direct = _DIRECT.get((self.distribution, *sorted(self.parameters)))
        if direct:
            return direct(np.random.default_rng(seed), size, **self.parameters)
        return _drawn(self, size, int(seed)).copy()

    def typical(self) -> float:
        """A central value, from which searches start."""
        if "mu" not in self.parameters:
            return float(np.median(self.draw(501)))
        return float(_LINKS.get(self.distribution, float)(self.parameters["mu"]))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {"distribution": self.distribution, **self.parameters}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Prior:
        """The inverse of `to_dict`.

        Parameters
        ----------
        fields
            What `to_dict` gave.

        Returns
        -------
        Prior
            An equal one.
        """
        return cls(**fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(frozenset(self.to_dict().items()))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value:.4g}" for name, value in self.parameters.items())
        return f"{self.distribution}({arguments})"


@lru_cache(maxsize=128)
@with_graph_lock
def _drawn(prior: Prior, size: int, seed: int) -> np.ndarray:
    distribution = getattr(pm, prior.distribution).dist(**prior.parameters, size=size)
    return pm.draw(distribution, random_seed=seed, mode=Mode("py", "fast_compile"))
