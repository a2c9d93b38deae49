"""What a forecast takes for granted, in sentences."""

from bayes_srgm.data.plan import Plan
from bayes_srgm.data.weekdays import in_words
from bayes_srgm.forecasting.forecaster import Forecaster


def assumptions_of(forecaster: Forecaster) -> list[str]:
    """The assumptions of a forecaster's components, calendar, law and classes of severity."""
    posterior = forecaster.posterior
    sentences = [line for component in posterior.components for line in component.assumes(forecaster.plan)]
    sentences += _breaks_in_testing(forecaster.plan)
    if posterior.uses_detections:
        sentences.append(
            f"The {forecaster.data.unit}s worked independently, on the same code, and reported all that they found. A "
            "tracker's duplicates are not like that: people who see a bug listed do not report it again."
        )
    if forecaster.severity:
        classes = " or ".join(forecaster.severity)
        sentences.append(f"Only faults that are {classes} count. Their share moves about its recent level.")
    return sentences


def _breaks_in_testing(plan: Plan) -> list[str]:
    data = plan.data
    sentences = []
    if plan.days_off:
        sentences.append(f"Nobody tests on {in_words(plan.days_off)}, as so far.")
    idle_time = sum(end - max(start, data.end) for start, end in data.about.idle if end > data.end)
    if idle_time:
        sentences.append(f"Nobody tests for {data.span_in_words(idle_time)} of the time to come, as was stated.")
    return sentences
