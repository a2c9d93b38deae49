"""What a reader must know about the data and the priors before trusting an answer."""

import numpy as np

from bayes_srgm.data.faults import FailureTimes
from bayes_srgm.data.trend import shows_growth
from bayes_srgm.forecasting.forecaster import Forecaster
from bayes_srgm.numerics.intervals import interval
from bayes_srgm.wording import figure, plural

NO_GROWTH = (
    "The data shows no reliability growth yet: faults are not clearly coming more slowly. The total and "
    "any release date rest on assumptions, and not on your data. Rely on the short-term forecast only."
)


def data_warnings(fit: Forecaster) -> list[str]:
    found = [*fit.data.about.warnings, *[NO_GROWTH] * (not shows_growth(fit.data))]
    data = fit.specifications[0].data
    if isinstance(data, FailureTimes) and not data.times[0] and not fit.specifications[0].law.cumulative:
        tick = np.diff(np.unique([*data.times, data.end])).min()
        found.append(
            f"The data has {plural(int((data.times == 0).sum()), 'failure')} at time 0, taken as coming within the "
            f"first {data.span_in_words(tick)}, which is the data's resolution."
        )
    return found


def prior_on_total(fit: Forecaster) -> list[str]:
    """A prior on m is easily taken for a bound on the count of faults."""
    spec = next((spec for spec in fit.specifications if spec.total.is_mean and "m" in spec.own_priors), None)
    if spec is None:
        return []
    (low, high), total = np.quantile(spec.priors["m"].draw(4000), [0.005, 0.995]), interval(fit.total_faults())
    if low <= total.lower and total.upper <= high:
        return []
    return [
        f"The total, {figure(total.lower)} to {figure(total.upper)}, reaches outside the prior on m, {figure(low)} to "
        f"{figure(high)}. Here m is the total that the curve expects, and the faults actually found scatter around the "
        "curve. To bound the count itself, name an HGDM, in which m is the number of faults."
    ]


def priors_in_words(fit: Forecaster) -> str:
    if words := fit.specifications[0].origin.words:
        return f"{words} They describe faults that get reported, which are not all that exist."
    own = sorted({name for spec in fit.specifications for name in spec.own_priors})
    return "The priors are the defaults" + f", but for those given for {', '.join(own)}" * bool(own) + "."


def suggested_priors(fit: Forecaster) -> list[str]:
    if not fit.data.about.release or any(spec.own_priors for spec in fit.specifications):
        return []
    return [
        "These are reports against one version. If it has been released, they die away sooner than the default "
        'priors expect: use --priors releases, or priors="releases".'
    ]
