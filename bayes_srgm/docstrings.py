"""The descriptions of arguments and results that many public calls share."""

import inspect
import re
from typing import Any

_ARGUMENTS = {
    "at": "A time or a date, or several; by default, now.",
    "ax": "The axes to draw on; by default, new ones.",
    "chains": "The number of independent runs.",
    "costs": "What testing and faults cost.",
    "covariates": "Each covariate's value in each interval, by name.",
    "data": "Counts per interval, or failure times.",
    "draws": "The number of draws in each chain.",
    "effort": "The effort in each interval.",
    "end": "For failure times, when observation stops.",
    "estimate": "A point estimate.",
    "fit": "A fit of one model, or of the ensemble.",
    "fitted": "A fit or a point estimate.",
    "folds": "The number of forecasts.",
    "likelihood": "A likelihood's name, or a Law.",
    "mission": "The length of the period.",
    "model": "A name from `models()`, or a Curve.",
    "path": "The file's name.",
    "priors": "A Prior for each parameter that is to have another than its default.",
    "prob": "The probability that an interval holds.",
    "progress": "Whether to show progress on standard error.",
    "releases": "Each release's data, by name.",
    "sampler": "auto, which needs no compile and falls back to NUTS, or nuts.",
    "seed": "The same seed gives the same result.",
    "sizes": "Each release's size, such as its lines of code.",
    "time": "A time on the data's axis.",
    "timeline": "The intervals.",
    "times": "Times on the data's axis.",
    "values": "The parameters, by name.",
    "workers": "A number of processes or a Dask client; by default, one process a core.",
    "**options": "The model's options, as for `build`.",
    "**plan": "A plan and a `severity`, as for `forecast`.",
    "**target": "A release target and a plan, as for `release_time`.",
}
_RESULTS = {
    "Axes": "matplotlib.axes.Axes\n    The axes drawn on.",
    "DataArray": "xarray.DataArray\n    Draws over chain and draw, and over time if several times were given.",
}


def documented[Described](target: Described) -> Described:
    """Complete the docstring of a function, or of each method of a class, with what it leaves undescribed."""
    for function in vars(target).values() if inspect.isclass(target) else [target]:
        function = getattr(function, "__func__", function)
        if inspect.isfunction(function) and function.__doc__ and not function.__name__.startswith("_"):
            function.__doc__ = _completed(function)
    return target


def _completed(function: Any) -> str:
    summary, *parts = re.split(r"\n\n(Parameters|Returns|Examples)\n-+\n", inspect.cleandoc(function.__doc__))
    sections, signature = dict(zip(parts[::2], parts[1::2], strict=True)), inspect.signature(function)
    own = dict(re.findall(r"(?m)^(\S.*)\n    (.*(?:\n    .*)*)", sections.get("Parameters", "")))
    names = [re.match(r"\**\w+", str(argument))[0] for argument in signature.parameters.values()]  # type: ignore[index]
    grouped = {name for key in own for name in key.split(", ")}
    described = {
        name: own.get(name) or _ARGUMENTS[name] for name in names if name in own or name in _ARGUMENTS.keys() - grouped
    } | own
    result = getattr(signature.return_annotation, "__name__", str(signature.return_annotation)).rpartition(".")[2]
    completed = {
        "Parameters": "\n".join(f"{name}\n    {text}" for name, text in described.items()),
        "Returns": sections.get("Returns", _RESULTS.get(result) if described else None),
        "Examples": sections.get("Examples"),
    }
    return "\n\n".join(
        [summary, *(f"{title}\n{'-' * len(title)}\n{text}" for title, text in completed.items() if text)]
    )
