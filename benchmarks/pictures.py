"""The README's two pictures, of its own examples."""

from pathlib import Path

import pymc as pm

import bayes_srgm as srgm
from bayes_srgm.presentation.axes import save_plot
from benchmarks.fitting import default_fit

DOCS = Path(__file__).parents[1] / "docs"

if __name__ == "__main__":
    data = srgm.load_dataset("ohba")
    with srgm.build(data, "hgdm-logistic", "drift") as model:
        fit = srgm.from_pymc(pm.sample(target_accept=0.95, random_seed=1), model, seed=1)
    print(srgm.interval(fit.total_faults()))
    save_plot(lambda ax: srgm.plots.forecast(fit, ax=ax), DOCS / "forecast.png")
    decision = default_fit(data).decide(residual=20, lifetime=26, field_use=srgm.Prior.between(0.1, 1))
    save_plot(lambda ax: srgm.plots.decision(decision, ax), DOCS / "decision.png")
