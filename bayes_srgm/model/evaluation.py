"""A specification's PyMC model, evaluated at many points at once and with no native compile.

The model is assembled once for each structure, with symbolic inputs; new data only binds new numbers.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pytensor.compile.mode import Mode
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs

from bayes_srgm.laws.past import Quantity
from bayes_srgm.model.factory import QUANTILE, Built, assemble
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays, Program, Tensor, one_at_a_time

_MOST_STRUCTURES = 512


class _Template:
    """The graphs of one structure. Programs are made when first asked for."""

    def __init__(self, spec: Specification) -> None:
        inputs = {name: pytensor.shared(value, name=name) for name, value in spec.inputs.items()}
        self.built: Built = assemble(spec, inputs)
        self.model = self.built.model
        self.named = {v.name: v for v in (*self.model.free_RVs, *self.model.deterministics)}
        self.programs: dict[Any, Program] = {}

    @cached_property
    def terms(self) -> dict[str, Tensor]:
        """Each variable's log-density, in terms of the natural values. Every density below is a sum of these."""
        model = self.model
        values = {rv: rv + 0.0 for rv in model.free_RVs} | {rv: model.rvs_to_values[rv] for rv in model.observed_RVs}
        return {rv.name: pm.logp(rv, value, warn_rvs=False) for rv, value in values.items()}

    def _transformed(self) -> list[tuple[Tensor, Tensor, Any]]:
        return [(rv, self.model.rvs_to_values[rv], self.model.rvs_to_transforms[rv]) for rv in self.model.free_RVs]

    def log_density(self, jacobian: bool) -> Tensor:
        parts = [*self.terms.values(), *self.model.potentials]
        parts += [how.log_jac_det(x, *rv.owner.inputs) for rv, x, how in self._transformed() if how and jacobian]
        return pt.add(*(part.sum() if part.ndim else part for part in parts))

    @cached_property
    def observations(self) -> dict[Tensor, Tensor]:
        return {rv: self.model.rvs_to_values[rv] for rv in self.model.observed_RVs}

    @cached_property
    def _from_values(self) -> dict[Tensor, Tensor]:
        return {rv: how.backward(x, *rv.owner.inputs) if how else x for rv, x, how in self._transformed()}

    def at_points(self, outputs: Mapping[str, Tensor]) -> Program:
        """`outputs` as a function of the unconstrained values, by their number."""
        varying = {str(j): value for j, (_, value, _) in enumerate(self._transformed())}
        return Program(outputs, varying, self._from_values | self.observations)

    def starts(self, of_values: bool) -> dict[str, Tensor]:
        """Each free variable's own value, or else its support point, on the unconstrained scale."""
        starts = {}
        for rv in self.model.free_RVs:
            transform, value = self.model.rvs_to_transforms[rv], rv if of_values else support_point(rv)
            starts[rv.name] = transform.forward(value, *rv.owner.inputs) if transform else value
        return starts


_templates: dict[tuple[Any, ...], _Template] = {}


@one_at_a_time
def _template_of(spec: Specification) -> _Template:
    if spec.structure not in _templates:
        if len(_templates) >= _MOST_STRUCTURES:
            _templates.clear()
        _templates[spec.structure] = _Template(spec)
    return _templates[spec.structure]


class Evaluator:
    """Functions of `points` (rows of unconstrained values) or of `draws` (named natural values)."""

    def __init__(self, spec: Specification) -> None:
        self.spec = spec
        self._template = _template_of(spec)
        self._model = self._template.model
        self._past, self._observed = self._template.built.past, self._template.built.observed
        self._bound: dict[Any, Callable[[Mapping[str, Any]], Arrays]] = {}
        self.free_names: list[str] = [rv.name for rv in self._model.free_RVs]
        self.names = list(self._template.named)
        self.observed_name: str = self._observed.name

    def _run(self, key: Any, make: Callable[[], Program], points: Mapping[str, Any]) -> Arrays:
        if key not in self._bound:
            if key not in self._template.programs:
                self._template.programs[key] = one_at_a_time(make)()
            self._bound[key] = self._template.programs[key].bind(self.spec.inputs)
        return self._bound[key](points)

    def _of_points(self, key: Any, outputs: Callable[[], Mapping[str, Tensor]], points: np.ndarray) -> Arrays:
        return self._run(
            ("points", key),
            lambda: self._template.at_points(outputs()),
            {str(j): column for j, column in enumerate(points.T)},
        )

    def _of_draws(self, key: Any, outputs: Callable[[], Mapping[str, Tensor]], draws: Mapping[str, Any]) -> Arrays:
        given = {name: variable for name, variable in self._template.named.items() if name in draws}
        return self._run(("draws", key, *given), lambda: Program(outputs(), given, self._template.observations), draws)

    def start(self) -> np.ndarray:
        starts = self._of_points(
            "start", lambda: self._template.starts(of_values=False), np.zeros((1, len(self.free_names)))
        )
        # A truncated prior's support point can lie on its bound.
        return np.nan_to_num(np.concatenate(list(starts.values())).astype(float), posinf=0.0, neginf=0.0)

    def unconstrained(self, draws: Mapping[str, Any]) -> np.ndarray:
        values = self._of_draws("unconstrained", lambda: self._template.starts(of_values=True), draws)
        return np.column_stack(list(values.values()))

    def log_density(self, points: np.ndarray, *, jacobian: bool = True) -> np.ndarray:
        """`model.logp()`, with -inf wherever it is not finite."""
        logp = self._of_points(("logp", jacobian), lambda: {"logp": self._template.log_density(jacobian)}, points)
        return np.where(np.isfinite(logp["logp"]), logp["logp"], -np.inf)

    def natural(self, points: np.ndarray) -> Arrays:
        """Every free and deterministic variable."""
        return self._of_points("natural", lambda: self._template.named, points)

    def value_at(self, points: np.ndarray, quantity: Quantity) -> np.ndarray:
        return self._of_points(quantity, lambda: {"x": quantity(self._past)}, points)["x"]

    def value(self, draws: Mapping[str, Any], quantity: Quantity) -> np.ndarray:
        """A by-product of the likelihood, such as `Past.mean`, for each draw."""
        return self.values(draws, quantity)[0]

    def values(self, draws: Mapping[str, Any], *quantities: Quantity) -> list[np.ndarray]:
        found = self._of_draws(quantities, lambda: {str(j): q(self._past) for j, q in enumerate(quantities)}, draws)
        return list(found.values())

    def _pointwise(self) -> Tensor:
        return self._template.terms[self.observed_name]

    def pointwise_at(self, points: np.ndarray) -> np.ndarray:
        return self._of_points("terms", lambda: {"terms": self._pointwise()}, points)["terms"]

    def log_likelihood(self, draws: Mapping[str, Any]) -> np.ndarray:
        """One term for each observation of faults."""
        return self._of_draws("terms", lambda: {"terms": self._pointwise()}, draws)["terms"]

    def total_log_likelihood(self, draws: Mapping[str, Any]) -> np.ndarray:
        return self._of_draws("total", lambda: {"total": self._pointwise().sum()}, draws)["total"]

    def log_prior(self, draws: Mapping[str, Any]) -> Arrays:
        def terms() -> dict[str, Tensor]:
            return {name: self._template.terms[name] for name in self.free_names if name != QUANTILE}

        return self._of_draws("prior", terms, draws)

    def prior_draws(self, count: int, rng: np.random.Generator) -> Arrays:
        """Every free and deterministic variable, drawn from the priors."""
        free = {name: unknown.draw(count, rng) for name, unknown in self.spec.unknowns.items()}
        free |= {QUANTILE: rng.standard_normal(count)} if QUANTILE in self.free_names else {}
        return self.completed(free)

    def completed(self, draws: Mapping[str, Any]) -> Arrays:
        """The draws, with every variable that follows from them."""
        return self._of_draws("named", lambda: self._template.named, draws)

    def observed(self) -> np.ndarray:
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

        values = list(self._of_draws("arguments", arguments, draws).values())
        return node.op.rng_fn(rng, *values, (len(values[0]), self.observed().size))

    @one_at_a_time
    def _replicate_composite(self, draws: Mapping[str, Any], rng: np.random.Generator) -> np.ndarray:
        """A mixture, say, has no one generator, so PyMC runs its graph for one draw after another."""
        given = {variable: variable.type(name) for name, variable in self._template.named.items() if name in draws}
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
