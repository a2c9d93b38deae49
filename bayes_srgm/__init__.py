"""Bayesian software reliability growth models: how many faults are left, how sure that is, and when to ship."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that importing the package does not import PyMC.
_HOMES = {
    "errors": "DataError FitError FitWarning",
    "data.faults": "FaultCounts FailureTimes",
    "data.reading": "read read_groups",
    "data.datasets": "load_dataset datasets",
    "data.trend": "laplace",
    "curves.prior": "Prior",
    "curves.parameter": "Parameter",
    "curves.curve": "Curve",
    "curves.registry": "register models",
    "model.factory": "build",
    "model.hierarchy": "build_releases",
    "inference.estimators": "estimate Estimate",
    "answers.fitting": "fit",
    "answers.single": "Fit",
    "answers.ensemble": "Ensemble",
    "answers.releases": "fit_releases Releases",
    "answers.loading": "load",
    "answers.intervals": "interval",
    "answers.release": "Costs ReleaseTime",
    "analysis.backtest": "backtest",
    "analysis.compare": "compare",
    "analysis.budget": "split_budget",
    "analysis.criteria": "criteria kolmogorov_smirnov relative_errors",
    "analysis.point": "expected_faults cost_curve cheapest_release",
    "analysis.simulate": "simulate",
    "analysis.study": "study",
    "papers.reproduce": "reproduce",
    "presentation.report": "write_report",
}
_MODULES = {
    "hypergeometric": "likelihoods.hypergeometric",
    "rates": "analysis.rates",
    "shapes": "analysis.shapes",
    "plots": "presentation.plots",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = [*_HOME_OF, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    if name in _HOME_OF:
        return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
