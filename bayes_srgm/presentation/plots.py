"""Every plot. Each takes `ax=`, and returns the axes that it drew on."""

from bayes_srgm.presentation.answer_plots import (
    cost,
    decision,
    forecast,
    open_faults,
    release_time,
    releases,
    reliability,
    residual,
)
from bayes_srgm.presentation.check_plots import (
    backtest,
    counts,
    coverage,
    detection_rate,
    effort,
    estimators,
    introduction_rate,
    laplace,
    learning_rate,
    prior_posterior,
    replay,
    u_plot,
)

__all__ = [
    "backtest",
    "cost",
    "counts",
    "coverage",
    "decision",
    "detection_rate",
    "effort",
    "estimators",
    "forecast",
    "introduction_rate",
    "laplace",
    "learning_rate",
    "open_faults",
    "prior_posterior",
    "release_time",
    "releases",
    "reliability",
    "replay",
    "residual",
    "u_plot",
]
