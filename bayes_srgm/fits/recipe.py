"""All that says how to fit, as one object. It is made at the public edge, and can be sent to other processes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayes_srgm.components.field import Field
from bayes_srgm.components.hard_faults import HardFaults
from bayes_srgm.components.registry import ModelOptions, portable_options
from bayes_srgm.curves.hgdm import FOR_TESTERS
from bayes_srgm.curves.registry import Model, portable
from bayes_srgm.data.faults import Data, require_data
from bayes_srgm.errors import DataError, FitError, warn
from bayes_srgm.fits.ensemble import Ensemble
from bayes_srgm.fits.members import fit_ensemble, member_specifications
from bayes_srgm.fits.single import Fit
from bayes_srgm.inference.sampling import Sampling, SamplingOptions, sample
from bayes_srgm.laws.registry import FOR_A_NAMED_MODEL, FOR_DETECTIONS, FOR_THE_ENSEMBLE, Likelihood, law_of
from bayes_srgm.model.bug_priors import checked_bug_priors
from bayes_srgm.model.specification import Priors, Specification, specify
from bayes_srgm.priors.learned import hindsight, learned_priors


class FitOptions(ModelOptions, SamplingOptions):
    """The model's options, as for `build`, and the sampler's, as for `fit`."""


@dataclass(frozen=True)
class Recipe:
    """Everything that says how to fit. A model of None stands for the default fit."""

    model: Model | None
    likelihood: Likelihood | None
    priors: Priors
    options: Mapping[str, Any]
    sampling: Sampling

    @classmethod
    def of(
        cls,
        model: Model | None,
        likelihood: Likelihood | None,
        priors: Priors,
        seed: int | None,
        keywords: Mapping[str, Any],
    ) -> Recipe:
        """The recipe of a user's arguments, with objects in place of names that another process may not know."""
        how = {name: value for name, value in keywords.items() if name in SamplingOptions.__annotations__}
        options = portable_options({name: value for name, value in keywords.items() if name not in how})
        law = law_of(likelihood) if likelihood else None
        priors = learned_priors(priors) or priors
        if model == "ensemble":  # which is then not replaced, whatever the data
            law = law or law_of(FOR_THE_ENSEMBLE)
        return cls(
            None if model == "ensemble" else portable(model), law, priors, options, Sampling.checked(seed, **how)
        )

    def child(self, number: int) -> Recipe:
        """The same, with a seed of its own."""
        return replace(self, sampling=self.sampling.child(number))

    def suited_to(self, data: Data) -> Recipe:
        """The recipe for this data. With no model named, data that has detections gets the law that uses them."""
        require_data(data)
        by_default = data.detections is not None and not learned_priors(self.priors)
        if self.model is None and (law_of(self.likelihood).uses_detections if self.likelihood else by_default):
            options = dict(self.options)
            if options.get(HardFaults.name) is None and not self.priors:
                options[HardFaults.name] = True
            return replace(self, model=FOR_TESTERS, likelihood=self.likelihood or FOR_DETECTIONS, options=options)
        return self

    def specifications(self, data: Data) -> list[Specification]:
        """The checked model of this data: one, or one for each member of the ensemble."""
        suited = self.suited_to(data)
        if suited is not self:
            return suited.specifications(data)
        if self.model is None:
            specs = member_specifications(data, self.likelihood or FOR_THE_ENSEMBLE, self.priors, self.options)
        else:
            specs = [specify(data, self.model, self.likelihood or FOR_A_NAMED_MODEL, self.priors, **self.options)]
        checked_bug_priors(data, specs[0].bug_priors)  # here, since merged intervals no longer have the bugs
        return specs

    def fit(self, data: Data, step: Callable[[str], None] = lambda name: None) -> Fit | Ensemble:
        """The fit of this data.

        Callers report its `warnings` themselves. `step` hears of each model as it starts.
        """
        specs = self.specifications(data)
        if self.suited_to(data).model is None:
            return fit_ensemble(data, specs, self.sampling, step, learned_priors(self.priors))
        step(specs[0].name)
        draws, diagnosis = sample(specs[0], self.sampling)
        return Fit(data, specs[0], draws, self.sampling, diagnosis)

    def refit(self, seen: Data) -> Fit | Ensemble | str:
        """A sound fit of part of the data, or else why there is none."""
        try:
            fit = self.fit(seen)
        except (DataError, FitError) as error:
            return str(error)
        return fit if fit.diagnose().ok else fit.diagnose().verdict

    def check(self, data: Data, first: float) -> None:
        """Raise any error in its names once, before many refits, and warn of anything learned from the future."""
        self.specifications(data)
        learned = learned_priors(self.priors)
        if learned:
            warn(*hindsight(learned, data.until(first)))
        field = Field().from_options(self.options, data.until(first), None)
        if field:
            warn(*field.warnings)
