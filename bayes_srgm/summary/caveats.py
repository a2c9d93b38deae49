"""What a reader must know about the data and the priors before trusting an answer."""

import numpy as np

from bayes_srgm.components.field import field_among, flow_among
from bayes_srgm.data.cycles import never_stops
from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.data.faults import Data
from bayes_srgm.data.trend import shows_growth
from bayes_srgm.forecasting.posterior import Posterior
from bayes_srgm.model.bug_priors import bug_parameters
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.priors.learned import SHIPPED
from bayes_srgm.wording import format_number, option, plural

NO_GROWTH = (
    "The data shows no reliability growth yet: faults are not clearly coming more slowly. The total and "
    "any release date rest on assumptions, and not on your data. Rely on the short-term forecast only."
)
NO_GROWTH_AT_RELEASE = (
    "The data shows no reliability growth yet, as is usual on a ship day. The escapes in a lifetime rest on earlier "
    "releases, but the total and the residual rest on assumptions."
)
BY_THE_SPREAD = (
    "The total and the residual lean on what is assumed of the hardest faults, since nobody has seen those. On real "
    "studies they ran high. What a few more testers would find is surer."
)


def data_warnings(posterior: Posterior) -> list[str]:
    """What speaks against the data: the reader's doubts, a lack of growth, and failures at time 0."""
    # A failed fit has a warning of its own, with the details.
    doubts = [doubt for doubt in posterior.doubts if doubt.name != "failed-fit"]
    warnings = list(dict.fromkeys([*posterior.data.about.warnings, *doubts]))
    field = field_among(posterior.components)
    warnings += field.warnings if field else []
    if not posterior.uses_detections and not flow_among(posterior.components) and not shows_growth(posterior.data):
        warnings.append(NO_GROWTH_AT_RELEASE if field else NO_GROWTH)
    if not flow_among(posterior.components):
        warnings += no_test_phase(posterior.data)
    data = posterior.specifications[0].data
    if isinstance(data, FailureTimes) and not data.times[0] and not posterior.specifications[0].law.cumulative:
        tick = np.diff(np.unique([*data.times, data.end])).min()
        warnings.append(
            f"The data has {plural(int((data.times == 0).sum()), 'failure')} at time 0, taken as coming within the "
            f"first {data.span_in_words(tick)}, which is the data's resolution."
        )
    return warnings


def no_test_phase(data: Data) -> list[str]:
    """A warning, if data that a growth curve takes for one test phase is the whole life of a project that goes on."""
    if data.about.release or data.released is not None or not never_stops(data):
        return []
    return [
        "The bugs span years and have not died down, but they are fitted here as one test phase, so the total and any "
        "date to wait for mean little. Given one whole export and no model or priors, analyze takes them as a flow."
    ]


def prior_on_total(posterior: Posterior) -> list[str]:
    """A warning, if the total reaches outside a prior on m, which is easily taken for a bound on the count."""
    spec = next((spec for spec in posterior.specifications if spec.total.is_mean and "m" in spec.own_priors), None)
    if spec is None or not posterior.has_total:
        return []
    low, high = np.quantile(spec.priors["m"].draw(4000), [0.005, 0.995])
    total = interval(posterior.data.total + posterior.residual)
    if low <= total.lower and total.upper <= high:
        return []
    of_total = f"{format_number(total.lower)} to {format_number(total.upper)}"
    of_prior = f"{format_number(low)} to {format_number(high)}"
    return [
        f"The total, {of_total}, reaches outside the prior on m, {of_prior}. Here m is the total that the curve "
        "expects, and the faults actually found scatter around the curve. To bound the count itself, name an HGDM, in "
        "which m is the number of faults."
    ]


def priors_in_words(posterior: Posterior) -> str:
    """The sentence that says where the priors came from."""
    words = posterior.specifications[0].origin.words
    if words:
        return f"{words} They describe faults that get reported, which are not all that exist."
    defaults = bug_parameters(posterior.data)
    of_bugs = {name for name, prior in posterior.bug_priors.items() if prior != defaults[name].prior}
    own = sorted({name for spec in posterior.specifications for name in spec.own_priors} | of_bugs)
    if own:
        return f"The priors are the defaults, but for those given for {', '.join(own)}."
    return "The priors are the defaults."


def suggested_priors(posterior: Posterior) -> list[str]:
    """The advice to use the priors of released versions, if the data may be of one."""
    has_history = field_among(posterior.components) or any(spec.own_priors for spec in posterior.specifications)
    if not posterior.data.about.release or has_history:
        return []
    return [
        "These are reports against one version. If it has been released, they die away sooner than the default "
        f"priors expect: use {option('priors', SHIPPED)}. Or give the versions' dates with {option('released')}."
    ]
