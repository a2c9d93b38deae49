"""The variables on which the data has no bearing, whose posterior is therefore their prior."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm

from bayes_srgm.model.evaluation import shared_inputs, template
from bayes_srgm.model.factory import add_prior_only
from bayes_srgm.model.graphs import Density, Graphs
from bayes_srgm.model.specification import Specification
from bayes_srgm.model.variables import Variables
from bayes_srgm.numerics.program import Arrays


class PriorOnly(Density):
    """The part of a model on which the data has no bearing."""

    def __init__(self, spec: Specification) -> None:
        def graphs() -> Graphs:
            with pm.Model(model=None) as model:
                add_prior_only(Variables(spec, shared_inputs(spec)))
            return Graphs(model)

        components = tuple(component for component in spec.curve.components if not component.affects_likelihood)
        self._unknowns = {name: spec.free_variables[name] for component in components for name in component.parameters}
        laws = tuple(law for law in spec.prior_families if law[0] in self._unknowns)
        super().__init__(
            spec.name,
            template((tuple(component for component in components if component.derived), laws), graphs),
            spec.inputs,
        )

    def draw(self, count: int, rng: np.random.Generator) -> Arrays:
        """Draws of its variables from their priors."""
        return self.completed({name: variable.draw(count, rng) for name, variable in self._unknowns.items()})

    def log_prior(self, draws: Mapping[str, Any]) -> Arrays:
        """The log prior density of each of its variables for each draw."""
        return self.log_terms(draws, self.free_names)
