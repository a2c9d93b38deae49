"""The fits of modules that ship together, under the one field model of their release."""

from collections.abc import Mapping
from dataclasses import replace

from bayes_srgm.components.field import Field, field_among
from bayes_srgm.components.recent_faults import mean_recent_faults
from bayes_srgm.fits.single import Fit
from bayes_srgm.inference.sampling import with_prior_only


def as_one_release(modules: Mapping[str, Fit]) -> dict[str, Fit]:
    """The same fits, sharing the level and the spells of a field model, and its count of recent faults."""
    first = next(iter(modules.values()))
    field = field_among(first.spec.curve.components)
    if field is None:
        return dict(modules)
    recent = mean_recent_faults([fit.data for fit in modules.values()], field.known.weekly_effort)
    fits = {name: _with_reference(fit, recent) for name, fit in modules.items()}
    drawn = next(iter(fits.values())).draws.posterior
    shared = {name: drawn[name] for name in field.parameters}
    for fit in fits.values():
        fit.draws = replace(fit.draws, posterior=fit.draws.posterior | shared)
    posteriors = [fit.posterior for fit in fits.values()]
    for posterior in posteriors:
        posterior.modules_of_release = posteriors
    return fits


def _with_reference(fit: Fit, recent: float) -> Fit:
    """A new fit, whose field model states its level for this count of recent faults. A user's own priors stay."""
    field = field_among(fit.spec.curve.components)
    assert field is not None and field.of is not None
    spec = fit.spec
    draws = fit.draws
    if field.reference_recent != recent:
        spec = spec.switched({Field.name: replace(field.of, recent=recent).to_dict()})
        own_priors = {
            name: fit.spec.priors[name]
            for name, parameter in field.parameters.items()
            if fit.spec.priors[name] != parameter.prior
        }
        spec = replace(spec, given={**spec.given, **own_priors})
        kept = {name: values for name, values in draws.posterior.items() if name not in field.parameters}
        draws = with_prior_only(spec, replace(draws, posterior=kept), fit.sampling)
    return Fit(fit.data, spec, draws, fit.sampling, fit.diagnose())
