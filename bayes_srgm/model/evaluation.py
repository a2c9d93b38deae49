"""A specification's PyMC model, evaluated at many points at once and with no native compile.

The model is assembled once for each structure, with symbolic inputs; new data only binds new numbers.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.random.basic import NegBinomialRV

from bayes_srgm.laws.likelihood_inputs import Quantity
from bayes_srgm.laws.pool import MOST_COUNT
from bayes_srgm.model.factory import QUANTILE, in_sampler_coordinates
from bayes_srgm.model.graphs import Density, Graphs
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays, Tensor, with_graph_lock

_MOST_STRUCTURES = 512


class _Template(Graphs):
    """The graphs of one structure of model, with symbolic data, so that any data can be bound to them."""

    def __init__(self, spec: Specification) -> None:
        self.built = in_sampler_coordinates(spec, shared_inputs(spec))
        super().__init__(self.built.model)


_templates: dict[tuple[Any, ...], Any] = {}


def shared_inputs(spec: Specification) -> dict[str, Tensor]:
    """A model's inputs as shared variables."""
    return {name: pytensor.shared(value, name=name) for name, value in spec.inputs.items()}


@with_graph_lock
def template[Made: Graphs](structure: tuple[Any, ...], make: Callable[[], Made]) -> Made:
    """The graphs of a structure of model, which are made once and then kept."""
    if structure not in _templates:
        if len(_templates) >= _MOST_STRUCTURES:
            _templates.clear()
        _templates[structure] = make()
    return _templates[structure]


class Evaluator(Density):
    """The fast evaluation of one model on its data, for the part on which the data bears."""

    def __init__(self, spec: Specification) -> None:
        spec = spec.informed
        graphs = template(spec.structure, lambda: _Template(spec))
        super().__init__(spec.name, graphs, spec.inputs)
        self.spec = spec
        self._past = graphs.built.past
        self._observed = graphs.built.observed
        self.observed_name: str = self._observed.name

    def value_at(self, points: np.ndarray, quantity: Quantity) -> np.ndarray:
        """A quantity of the model at each unconstrained point."""
        return self._of_points(quantity, lambda: {"x": quantity(self._past)}, points)["x"]

    def value(self, draws: Mapping[str, Any], quantity: Quantity) -> np.ndarray:
        """A by-product of the likelihood, such as `LikelihoodInputs.mean`, for each draw."""
        return self.values(draws, quantity)[0]

    def values(self, draws: Mapping[str, Any], *quantities: Quantity) -> list[np.ndarray]:
        """Several quantities of the model for each draw."""
        found = self._of_draws(quantities, lambda: {str(j): q(self._past) for j, q in enumerate(quantities)}, draws)
        return list(found.values())

    def _pointwise(self) -> Tensor:
        return self._graphs.terms[self.observed_name]

    def pointwise_at(self, points: np.ndarray) -> np.ndarray:
        """The log-likelihood of each observation at each unconstrained point."""
        return self._of_points("terms", lambda: {"terms": self._pointwise()}, points)["terms"]

    def log_likelihood(self, draws: Mapping[str, Any]) -> np.ndarray:
        """One term for each observation of faults."""
        return self._of_draws("terms", lambda: {"terms": self._pointwise()}, draws)["terms"]

    def total_log_likelihood(self, draws: Mapping[str, Any]) -> np.ndarray:
        """The log-likelihood of all the data for each draw."""
        return self._of_draws("total", lambda: {"total": self._pointwise().sum()}, draws)["total"]

    def log_prior(self, draws: Mapping[str, Any]) -> Arrays:
        """The log prior density of each free variable for each draw."""
        return self.log_terms(draws, [name for name in self.free_names if name != QUANTILE])

    def prior_draws(self, count: int, rng: np.random.Generator) -> Arrays:
        """Every free and deterministic variable, drawn from the priors."""
        free = {name: variable.draw(count, rng) for name, variable in self.spec.free_variables.items()}
        if QUANTILE in self.free_names:
            free[QUANTILE] = rng.standard_normal(count)
        return self.completed(free)

    def observed(self) -> np.ndarray:
        """The values of the observed variable."""
        value = self._model.rvs_to_values[self._observed]
        return self._of_points("observed", lambda: {"value": value + 0}, np.zeros((1, len(self.free_names))))["value"][
            0
        ]

    def replicate(self, draws: Mapping[str, Any], rng: np.random.Generator) -> np.ndarray:
        """One replicate of the fault data for each draw, from the observed variable's own generator."""
        node = self._observed.owner
        if not hasattr(node.op, "rng_fn"):
            return self._replicate_composite(draws, rng)

        def arguments() -> dict[str, Tensor]:
            return {str(j): argument for j, argument in enumerate(node.op.dist_params(node))}

        values = [
            np.minimum(x, MOST_COUNT) if x.max() > MOST_COUNT else x
            for x in self._of_draws("arguments", arguments, draws).values()
        ]
        if isinstance(node.op, NegBinomialRV):  # its mean is about n / p
            values[1] = np.maximum(values[1], values[0] / (values[0] + MOST_COUNT))
        return node.op.rng_fn(rng, *values, (len(values[0]), self.observed().size))

    @with_graph_lock
    def _replicate_composite(self, draws: Mapping[str, Any], rng: np.random.Generator) -> np.ndarray:
        """A mixture, say, has no one generator, so PyMC runs its graph for one draw after another."""
        given = {variable: variable.type(name) for name, variable in self._graphs.named.items() if name in draws}
        outputs = clone_replace(self._observed, given)
        numbers = {
            v: pt.constant(self.spec.inputs[v.name])
            for v in graph_inputs([outputs])
            if v.name in self.spec.inputs and isinstance(v, SharedVariable)
        }
        draw = pm.compile(
            list(given.values()),
            clone_replace(outputs, numbers, rebuild_strict=False),
            random_seed=int(rng.integers(2**31)),
            mode=Mode("py", "fast_compile"),
            on_unused_input="ignore",
        )
        return np.array([draw(*point) for point in zip(*(draws[v.name] for v in given), strict=True)])
