"""The sentences that tell a user how a fit's checks went. The code that makes the checks holds none."""

from typing import NamedTuple

from bayes_srgm.wording import percent, plural


class Outcomes(NamedTuple):
    """What to say of a predictive check if the data's statistic is too low, as expected, or too high."""

    low: str
    fine: str
    high: str


_TIMES_FOUND = "The numbers of faults found once, twice and so on are"
PREDICTIVE_CHECKS = {
    "dispersion": Outcomes(
        "The counts are smoother than the model expects, so its intervals may be too wide.",
        "The counts scatter about as much as the model expects.",
        "The counts scatter more than the model allows, so its intervals are too narrow.",
    ),
    "runs": Outcomes(
        "The counts stay above or below the curve for longer than the model allows.",
        "Spells above and below the curve are as long as the model expects.",
        "The counts cross the curve more often than the model expects.",
    ),
    "last stretch": Outcomes(
        "The last fifth of testing found fewer faults than the model expects, so forecasts may run high.",
        "The last fifth of testing found about as many faults as the model expects.",
        "The last fifth of testing found more faults than the model expects, so forecasts may run low.",
    ),
    "times found": Outcomes(
        f"{_TIMES_FOUND} closer to the model's than chance would leave them.",
        f"{_TIMES_FOUND} about as the model expects.",
        f"{_TIMES_FOUND} not as the model expects, so the faults' ease may not be spread as it assumes.",
    ),
    "faults found": Outcomes(
        "Testing found fewer faults than the priors expect by now.",
        "Testing found about as many faults as the priors expect by now.",
        "Testing found more faults than the priors expect by now.",
    ),
    "pace": Outcomes(
        "The faults died away sooner than the priors expect.",
        "The faults died away at a pace that the priors allow.",
        "The faults died away more slowly than the priors expect.",
    ),
}
"""The outcomes of each check, by its name."""


def share_verdict(classes: str, earlier: float, later: float, *, is_steady: bool, is_rising: bool) -> str:
    """Whether some classes' share of the faults has changed between the earlier and the later half."""
    shares = f"{percent(earlier)} of the earlier half of the faults, and {percent(later)} of the later"
    if is_steady:
        return f"The share that is {classes} shows no clear change: {shares}."
    return (
        f"The share that is {classes} has been changing: {shares}. Forecasts follow its recent level but not its "
        f"trend, so they may run {'low' if is_rising else 'high'}."
    )


def runs_disagree(r_hat: float, most: float) -> str:
    """The clause for an R-hat that is too high."""
    return f"the independent runs disagree (R-hat {r_hat:.3f}, above {most})"


def too_few_effective_draws(size: float, least: int) -> str:
    """The clause for an effective sample size that is too low."""
    return f"the draws are worth only {size:.0f} independent ones, below {least}"


def diverged(transitions: int) -> str:
    """The clause for NUTS's divergences."""
    return f"{plural(transitions, 'transition')} diverged, so part of the posterior may be missing"


def stopped_at_tree_depth(transitions: int) -> str:
    """The clause for transitions that NUTS cut short."""
    return f"{plural(transitions, 'transition')} stopped at the greatest tree depth"


def heavy_weights(pareto_k: float) -> str:
    """The clause for importance weights with too heavy a tail."""
    return f"a few draws carry too much weight (Pareto k {pareto_k:.2f})"


def sampling_went_well(r_hat: float, effective_size: float) -> str:
    """The verdict on draws that passed every check."""
    return f"Sampling went well (R-hat {r_hat:.3f}, effective sample size {effective_size:,.0f})."


def sampling_failed(problems: list[str], *, is_approximation: bool, has_divergences: bool) -> str:
    """The verdict on draws that failed some checks, with what to try."""
    if is_approximation:
        remedy = "pm.sample"
    elif has_divergences:
        remedy = "a higher target_accept for NUTS"
    else:
        remedy = "more draws"
    return f"Do not rely on this fit: {'; '.join(problems)}. Try {remedy}, or a simpler model."


def fell_back_to_nuts(problems: list[str]) -> str:
    """The sentence that says why NUTS ran although it was not asked for."""
    return f"The fast sampler failed its checks ({'; '.join(problems)}), so NUTS was used."
