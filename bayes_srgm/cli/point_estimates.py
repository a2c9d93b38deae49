"""The commands for a paper's point estimates: one model's, and the table of several."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_srgm.cli import output
from bayes_srgm.cli.flags import (
    MODELLING,
    READING,
    AsJson,
    CsvFile,
    DataArgument,
    PlotFile,
    Probability,
    WorkerCount,
    fit_options,
    inputs_of,
    load_data,
    number,
    pairs,
    require_picture_name,
    split,
    with_groups,
)
from bayes_srgm.errors import DataError
from bayes_srgm.files import check_outputs
from bayes_srgm.wording import format_number, records

if TYPE_CHECKING:
    import pandas as pd

    from bayes_srgm.data.faults import Data
    from bayes_srgm.inference.estimators import Estimate

Method = Annotated[
    str, typer.Option(metavar="NAME", help="lse, mle, conditional-lse, weighted-lse, mle-by-least-squares or map.")
]
Starts = Annotated[
    int | None, typer.Option(metavar="N", help="The number of starts; by default, as many as it takes to agree.")
]
# A field model and the doubts of the default fit have no part in a point estimate.
_MODELLING = [option for option in MODELLING if option.name not in ("field", "second_wave", "hard_faults")]
_SHOWN = ["k", "sse", "mse", "prr", "pp", "r2", "aic", "status"]
_SHOWN_OF_THE_HOLDOUT = ["holdout_sse", "holdout_bias", "holdout_status"]
_MOST_CURVES = 8


def _values_option(text: str, metavar: str = "NAME=VALUE") -> Any:
    return typer.Option(metavar=metavar, help=text)


@with_groups(modelling=_MODELLING, reading=READING)
def estimate(
    data: DataArgument,
    model: Annotated[str | None, typer.Option(metavar="NAME", help="One that `bayes-srgm models` lists.")] = None,
    method: Method = "mle",
    start_at: Annotated[list[str] | None, _values_option("A parameter's value at the first start.")] = None,
    starts: Starts = None,
    bound: Annotated[
        list[str] | None, _values_option("Keep a parameter in a range; a side may be blank.", "NAME=LOW..HIGH")
    ] = None,
    hold: Annotated[list[str] | None, _values_option("Fix a parameter.")] = None,
    at: Annotated[list[str] | None, _values_option("Do not search, but score these parameters.")] = None,
    prob: Probability = 0.9,
    plot: PlotFile = None,
    as_json: AsJson = False,
    *,
    modelling: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Give one model's point estimate with its standard errors, or score the parameters that a paper prints."""
    check_outputs([plot], [data, *inputs_of(reading)])
    require_picture_name(plot)
    loaded = load_data(data, reading)
    from bayes_srgm.inference import estimators
    from bayes_srgm.papers.criteria import criteria

    options = fit_options(modelling, reading, {})
    steering: dict[str, Any] = {
        "start": _values(start_at, "--start-at"),
        "starts": starts,
        "bounds": _bounds(bound),
        "hold": _values(hold, "--hold"),
    }
    given = _values(at, "--at")
    if not given:
        point = estimators.estimate(loaded, model, method, **steering, **options)
    elif model is None or any(steering.values()):
        raise DataError("--at needs a --model, and makes no search, so it takes no start, bound or held value.")
    else:
        point = estimators.estimate_at(loaded, model, given, method, **options)
    _draw([point], plot)
    import pandas as pd

    parameters = _parameter_table(point, prob)
    scores = pd.DataFrame([{"k": point.parameter_count, **criteria(point), "loglik": point.loglik}])
    if as_json:
        outcome = {"status": point.status, "message": point.message, "starts_agree": point.starts_agree}
        figures = {"parameters": records(parameters), "criteria": records(scores)[0], "interval_probability": prob}
        return output.print_json(
            {"data": loaded.to_summary(), "model": point.spec.label, "method": point.method, **outcome, **figures}
        )
    output.print_heading(loaded)
    output.print_line(f"{point.spec.label} by {point.method}. {point.status}: {point.message}\n")
    output.print_table(parameters, digits=6)
    if "lower" in parameters:
        output.print_line(f"Lower and upper are the ends of a {prob * 100:g}% interval.")
    print()
    output.print_table(scores.melt(var_name="criterion"), digits=6)


def _values(texts: list[str] | None, flag: str) -> dict[str, float] | None:
    return {name: number(text, flag) for name, text in pairs(split(texts), flag)} or None


def _bounds(texts: list[str] | None) -> dict[str, tuple[float | None, ...]] | None:
    bounds = {}
    for name, text in pairs(split(texts), "--bound"):
        if ".." not in text:
            raise DataError(f"Write the bounds of {name} as a range, such as 0..1 or 100..; got {text!r}.")
        bounds[name] = tuple(number(end, "--bound") if end else None for end in text.split("..", 1))
    return bounds or None


def _parameter_table(point: "Estimate", prob: float) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame({"estimate": point.params})
    if point.has_standard_errors:
        errors = point.standard_errors()
        table["standard_error"] = pd.Series(errors, dtype=float)
        table = table.join(point.intervals(prob)[["lower", "upper"]])
        table["remark"] = [getattr(errors.get(name), "reason", "") for name in point.params]
    return table.reset_index(names="parameter")


def _draw(points: list["Estimate"], plot: Path | None) -> None:
    if plot:
        from bayes_srgm.presentation import axes, plots

        drawn = [point for point in points if point.status != "failed"]
        if not drawn:
            raise DataError("No model could be fitted, so there is no curve to draw.")
        axes.save_plot(lambda ax: plots.curves(drawn, ax=ax), plot)


@with_groups(modelling=_MODELLING, reading=READING)
def goodness_of_fit(
    data: Annotated[list[str], typer.Argument(metavar="DATA...", help="One or more files or bundled data sets.")],
    model: Annotated[
        list[str] | None,
        typer.Option("--model", "--models", metavar="NAMES", help="With commas between; by default, the usual rivals."),
    ] = None,
    method: Method = "lse",
    holdout: Annotated[
        float | None,
        typer.Option(metavar="ROWS|SHARE", help="Also score this last part of the data from a fit to the rest."),
    ] = None,
    starts: Starts = None,
    workers: WorkerCount = None,
    csv: CsvFile = None,
    latex: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the main columns as LaTeX.")] = None,
    plot: PlotFile = None,
    as_json: AsJson = False,
    *,
    modelling: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Set models side by side, as a paper does, by the criteria of their point estimates."""
    check_outputs([csv, latex, plot], [*data, *inputs_of(reading)])
    require_picture_name(plot)
    if plot and len(data) > 1:
        raise DataError("--plot draws one data set; name just one.")
    sets = {name: load_data(name, reading) for name in data}
    from bayes_srgm.presentation import export
    from bayes_srgm.validation.goodness_of_fit import entries_of
    from bayes_srgm.validation.goodness_of_fit import goodness_of_fit as compare_estimates

    models = split(model) or None
    shared: dict[str, Any] = {"method": method, "likelihood": None, "starts": starts}
    shared |= fit_options(modelling, reading, {})
    table = compare_estimates(sets, models, holdout=holdout, workers=workers, **shared)
    output.export(export.flattened(table), csv)
    if latex:
        shown = _SHOWN if holdout is None else _SHOWN + _SHOWN_OF_THE_HOLDOUT
        for_a_paper = table if len(sets) > 1 else table.droplevel("dataset")
        export.write_latex(for_a_paper[["params", *shown]], latex)
    if plot:
        entries = entries_of(models, shared)
        closest = table.droplevel("dataset")["sse"].dropna().nsmallest(_MOST_CURVES).index
        _draw([entries[label].estimate(sets[data[0]]) for label in closest], plot)
    if as_json:
        summaries = {name: one.to_summary() for name, one in sets.items()}
        return output.print_json({"data": summaries, "method": method, "models": _as_records(table)})
    for name, one in sets.items():
        _print_comparison(one, table.loc[name])
    output.print_line("k counts the parameters that data can identify. --csv and --json give every criterion.")


def _as_records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """For JSON, in which a standard error that does not exist is its reason, and an infinite estimate is null."""
    from bayes_srgm.numerics.intervals import finite_or_none

    rows = records(table.reset_index())
    for row in rows:
        for column in ("params", "standard_errors"):
            row[column] = {name: getattr(x, "reason", finite_or_none(x)) for name, x in row[column].items()}
    return rows


def _error_text(error: float) -> str:
    return getattr(error, "reason", format_number(error))


def _print_comparison(data: "Data", table: "pd.DataFrame") -> None:
    output.print_heading(data)
    output.print_table(table[_SHOWN].reset_index(), digits=5)
    if "holdout_status" in table:
        output.print_line("\nThe last part, from a fit to the rest", "bold")
        output.print_table(table[_SHOWN_OF_THE_HOLDOUT].reset_index(), digits=5)
    output.print_line("\nEstimates, with standard errors in brackets", "bold")
    for label, row in table.iterrows():
        errors = row["standard_errors"]
        values = [
            f"{name} = {value:.5g}" + (f" ({_error_text(errors[name])})" if name in errors else "")
            for name, value in row["params"].items()
        ]
        sentences = [f"{', '.join(values)}."] if values else []
        if row["status"] != "converged" or not row["starts_agree"]:
            sentences.append(row["message"])
        if row.get("holdout_status") == "failed":
            sentences.append(f"The fit without the last part failed. {row['holdout_message']}")
        output.print_line(f"{label}: {' '.join(sentences)}")
    print()
