"""The two pictures of the README and the manual, of their own examples."""

from pathlib import Path

import bayes_srgm as srgm
from bayes_srgm.presentation.axes import save_plot
from benchmarks.fitting import default_fit

DOCS = Path(__file__).parents[1] / "docs"

if __name__ == "__main__":
    data = srgm.load_dataset("ohba")
    fit = default_fit(data)
    save_plot(lambda ax: srgm.plots.forecast(fit, ax=ax), DOCS / "forecast.png")
    decision = fit.decide(residual=20, lifetime=26, field_use=srgm.Prior.between(0.1, 1))
    save_plot(lambda ax: srgm.plots.decision(decision, ax), DOCS / "decision.png")
