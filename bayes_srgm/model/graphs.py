"""Any PyMC model of scalar variables, evaluated at many points at once and with no native compile."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point

from bayes_srgm.numerics.program import Arrays, Program, Tensor, with_graph_lock


class Graphs:
    """The graphs of one model. Programs are made when first asked for."""

    def __init__(self, model: Any) -> None:
        self.model = model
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
        """The joint log density, with or without the Jacobian of the transforms."""
        parts = [*self.terms.values(), *self.model.potentials]
        parts += [
            transform.log_jac_det(x, *rv.owner.inputs)
            for rv, x, transform in self._transformed()
            if transform and jacobian
        ]
        return pt.add(*(component.sum() if component.ndim else component for component in parts))

    @cached_property
    def observations(self) -> dict[Tensor, Tensor]:
        """The value of each observed variable."""
        return {rv: self.model.rvs_to_values[rv] for rv in self.model.observed_RVs}

    @cached_property
    def _from_values(self) -> dict[Tensor, Tensor]:
        return {
            rv: transform.backward(x, *rv.owner.inputs) if transform else x for rv, x, transform in self._transformed()
        }

    def at_points(self, outputs: Mapping[str, Tensor]) -> Program:
        """A program of `outputs` as a function of the unconstrained values, by their number."""
        varying = {str(j): value for j, (_, value, _) in enumerate(self._transformed())}
        return Program(outputs, varying, self._from_values | self.observations)

    def starts(self, of_values: bool) -> dict[str, Tensor]:
        """Each free variable's own value, or else its support point, on the unconstrained scale."""
        starts = {}
        for rv in self.model.free_RVs:
            transform = self.model.rvs_to_transforms[rv]
            value = rv if of_values else support_point(rv)
            starts[rv.name] = transform.forward(value, *rv.owner.inputs) if transform else value
        return starts


class Density:
    """Functions of `points` (rows of unconstrained values) or of `draws` (named natural values).

    `inputs` are the numbers of the model's shared variables, by name.
    """

    def __init__(self, name: str, graphs: Graphs, inputs: Arrays | None = None) -> None:
        self.name = name
        self._graphs = graphs
        self._inputs = inputs
        self._model = graphs.model
        self._bound: dict[Any, Callable[[Mapping[str, Any]], Arrays]] = {}
        self.free_names: list[str] = [rv.name for rv in self._model.free_RVs]
        self.names = list(graphs.named)
        self.observed_names: list[str] = [rv.name for rv in self._model.observed_RVs]

    def _run(self, key: Any, make: Callable[[], Program], points: Mapping[str, Any]) -> Arrays:
        if key not in self._bound:
            if key not in self._graphs.programs:
                self._graphs.programs[key] = with_graph_lock(make)()
            self._bound[key] = self._graphs.programs[key].bind(self._inputs)
        return self._bound[key](points)

    def _of_points(self, key: Any, outputs: Callable[[], Mapping[str, Tensor]], points: np.ndarray) -> Arrays:
        return self._run(
            ("points", key),
            lambda: self._graphs.at_points(outputs()),
            {str(j): column for j, column in enumerate(points.T)},
        )

    def _of_draws(self, key: Any, outputs: Callable[[], Mapping[str, Tensor]], draws: Mapping[str, Any]) -> Arrays:
        given = {name: variable for name, variable in self._graphs.named.items() if name in draws}
        return self._run(("draws", key, *given), lambda: Program(outputs(), given, self._graphs.observations), draws)

    def start(self) -> np.ndarray:
        """A typical unconstrained point, from which samplers and searches start."""
        starts = self._of_points(
            "start", lambda: self._graphs.starts(of_values=False), np.zeros((1, len(self.free_names)))
        )
        # A truncated prior's support point can lie on its bound.
        return np.nan_to_num(np.concatenate(list(starts.values())).astype(float), posinf=0.0, neginf=0.0)

    def unconstrained(self, draws: Mapping[str, Any]) -> np.ndarray:
        """Draws of the free variables as unconstrained points, one a row."""
        values = self._of_draws("unconstrained", lambda: self._graphs.starts(of_values=True), draws)
        return np.column_stack(list(values.values()))

    def log_density(self, points: np.ndarray, *, jacobian: bool = True) -> np.ndarray:
        """The model's log density at each point, with -inf wherever it is not finite."""
        logp = self._of_points(("logp", jacobian), lambda: {"logp": self._graphs.log_density(jacobian)}, points)
        return np.where(np.isfinite(logp["logp"]), logp["logp"], -np.inf)

    def natural(self, points: np.ndarray) -> Arrays:
        """Every free and deterministic variable."""
        return self._of_points("natural", lambda: self._graphs.named, points)

    def completed(self, draws: Mapping[str, Any]) -> Arrays:
        """The draws, with every variable that follows from them."""
        return self._of_draws("named", lambda: self._graphs.named, draws)

    def log_terms(self, draws: Mapping[str, Any], names: list[str]) -> Arrays:
        """The log-density of each of these variables."""
        return self._of_draws(("terms", *names), lambda: {name: self._graphs.terms[name] for name in names}, draws)
