"""`bayes-srgm analyze`."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_srgm.cli import output
from bayes_srgm.cli.flags import (
    MODELLING,
    ON_OR_OFF,
    READING,
    SAMPLING,
    STANDING_TARGET,
    AsJson,
    CsvFile,
    ModelName,
    PriorsName,
    PriorTexts,
    Probability,
    Seed,
    fit_options,
    group,
    inputs_of,
    load_data,
    load_releases,
    number,
    pairs,
    parse_priors,
    release_target,
    split,
    suited,
    with_groups,
)
from bayes_srgm.cli.settings import SETTINGS_FILE
from bayes_srgm.errors import DataError

if TYPE_CHECKING:
    from bayes_srgm.fits.base import BaseFit
    from bayes_srgm.fits.pooled import Releases

NOT_READY = 3

_PLAN = group(
    "Forecast and test plan",
    until=(str, "DATE|TIME", "The end of the forecast."),
    horizon=(str, "DATE|TIME", "The latest release time to consider."),
    plan_effort=(str, "NUMBERS", "Effort in each coming interval; the last goes on."),
    plan_new_code=(str, "NUMBERS", "The same for new code; end it with 0 for a code freeze."),
    plan=(list[str], "NAME=NUMBERS", "The same for a covariate."),
    budget=(float, "AMOUNT", "Split this between the covariates, for the next interval."),
    price=(list[str], "NAME=COST", "What one unit of a covariate costs; by default, 1."),
)
_HISTORY = group(
    "Several releases or modules",
    by=(str, "COLUMN", "Fit one series for each value of this column, together."),
    size=(list[str], "NAME=SIZE", "Each release's size; with --history, the new one's, as a bare number."),
    successive=(ON_OR_OFF, "", "Judge the latest of successive releases, and not the sum of modules. Versions are so."),
    history=(Path, "FILE", "A saved fit of earlier releases, from which to take the priors."),
)


@with_groups(
    target=STANDING_TARGET, planning=_PLAN, modelling=MODELLING, pooling=_HISTORY, reading=READING, sampling=SAMPLING
)
def analyze(
    data: Annotated[
        list[str],
        typer.Argument(
            metavar="DATA",
            help="A file, a tracker's address, -, a bundled data set or a saved fit. Several are fitted together. "
            "This and any option can be stated once, in bayes-srgm.toml.",
        ),
    ],
    model: ModelName = None,
    prior: PriorTexts = None,
    priors: PriorsName = None,
    prob: Probability = 0.9,
    seed: Seed = 1,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a page for the release meeting, as HTML.")
    ] = None,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the fit, to ask it more later.")] = None,
    csv: CsvFile = None,
    as_json: AsJson = False,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the decision as Markdown, for a build's summary.")
    ] = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Also print the ensemble's curves, and the checks that passed.")
    ] = False,
    gate: Annotated[
        bool,
        typer.Option(
            "--gate/--no-gate", show_default=False, help="Exit with 3 unless the advice is to ship, for use in a build."
        ),
    ] = False,
    *,
    target: dict[str, Any],
    planning: dict[str, Any],
    modelling: dict[str, Any],
    pooling: dict[str, Any],
    reading: dict[str, Any],
    sampling: dict[str, Any],
) -> None:
    """Say whether to ship, how many faults are left, and how sure that is."""
    from bayes_srgm.files import check_outputs, is_netcdf

    check_outputs(
        [report, save, csv], [*data, pooling.get("history"), priors, modelling.get("field"), *inputs_of(reading)]
    )
    if as_json and markdown:
        raise DataError("--json and --markdown each take the whole output; choose one.")
    question = {"prob": prob, **release_target(target), **_plan(planning)}
    if "successive" in pooling:
        question["successive"] = pooling.pop("successive")
    with output.status("Fitting") as step:
        if is_netcdf(data[0]):
            question["second_wave"] = modelling.pop("second_wave", None)
            result = _reopened(data, model or prior or priors or modelling or pooling or reading or sampling)
        else:
            arguments = {"model": model, "seed": seed, **fit_options(modelling, reading, sampling)}
            several = len(data) > 1 or "by" in pooling
            if several:
                result = _pooled(data, reading, pooling, prior, priors, arguments)
            else:
                result = _single(data[0], reading, pooling, prior, priors, arguments, step)
        if save:
            result.save(save)
    fields = _present(result, question, planning, report, csv, as_json=as_json, markdown=markdown, verbose=verbose)
    if gate and not fields["decision"]["ship"]:
        raise typer.Exit(NOT_READY)


def _plan(given: dict[str, Any]) -> dict[str, Any]:
    def numbers(text: str, flag: str) -> list[float]:
        return [number(part, flag) for part in split([text])]

    if "price" in given and "budget" not in given:
        raise DataError("--price needs --budget.")
    plan: dict[str, Any] = {name: given[name] for name in ("until", "horizon") if name in given}
    if "plan_effort" in given:
        plan["effort"] = numbers(given["plan_effort"], "--plan-effort")
    if "plan_new_code" in given:
        plan["new_code"] = numbers(given["plan_new_code"], "--plan-new-code")
    if "plan" in given:
        plan["covariates"] = {name: numbers(text, "--plan") for name, text in pairs(given["plan"], "--plan")}
    return plan


def _reopened(names: list[str], fitting_options: Any) -> "BaseFit | Releases":
    from bayes_srgm.fits.loading import load

    if fitting_options or len(names) > 1:
        raise DataError("A saved fit is used as it is, so it takes no other data and no options of reading or fitting.")
    return load(names[0])


def _single(
    name: str,
    reading: dict[str, Any],
    pooling: dict[str, Any],
    prior: list[str] | None,
    priors_name: str | None,
    arguments: dict[str, Any],
    step: Any,
) -> "BaseFit":
    data = load_data(name, reading)
    if priors_name and "history" in pooling:
        raise DataError("--priors and --history each give the priors; choose one.")
    if "history" in pooling:
        from bayes_srgm.fits.loading import load
        from bayes_srgm.fits.pooled import Releases

        earlier = load(pooling["history"])
        if not isinstance(earlier, Releases):
            raise DataError("--history needs a saved fit of several releases; make one with --by and --save.")
        inherited = earlier.arguments_for_next(
            data, number(pooling["size"][0], "--size") if "size" in pooling else None
        )
        clash = [key for key in ("model", "likelihood") if arguments.get(key) not in (None, inherited[key])]
        if clash:
            raise DataError(
                f"The history's priors are for the {clash[0]} {inherited[clash[0]]}; leave out --{clash[0]}."
            )
        priors = inherited.pop("priors") | parse_priors(prior)
        arguments = inherited | {name: x for name, x in arguments.items() if x is not None} | {"priors": priors}
    elif "size" in pooling:
        raise DataError("--size applies to several releases, or with --history.")
    else:
        data, arguments = suited(name, data, reading, prior, arguments | {"priors": priors_name})
    from bayes_srgm.analysis import fit_with

    return fit_with(data, arguments, step)


def _pooled(
    names: list[str],
    reading: dict[str, Any],
    pooling: dict[str, Any],
    prior: list[str] | None,
    priors_name: str | None,
    arguments: dict[str, Any],
) -> "Releases":
    from bayes_srgm.fits.pooled import fit_releases

    if "history" in pooling or priors_name == "earlier" or (prior and priors_name):
        raise DataError(
            "Releases fitted together learn from each other, so they take either --prior or a named --priors, "
            "and no --history."
        )
    arguments["priors"] = priors_name or parse_priors(prior)
    releases = load_releases(names, pooling.get("by"), reading)
    sizes = {name: number(text, "--size") for name, text in pairs(pooling.get("size"), "--size")}
    return fit_releases(releases, sizes=sizes or None, **{k: v for k, v in arguments.items() if v is not None})


def _present(
    result: "BaseFit | Releases",
    question: dict[str, Any],
    planning: dict[str, Any],
    report: Path | None,
    csv: Path | None,
    *,
    as_json: bool,
    markdown: bool,
    verbose: bool,
) -> dict[str, Any]:
    from bayes_srgm.fits.base import BaseFit

    extra: list[Any] = []
    if not isinstance(result, BaseFit) and set(planning) - {"horizon"}:
        raise DataError("A forecast's end, a plan and a budget apply to one release, not to several.")
    if isinstance(result, BaseFit) and "successive" in question:
        raise DataError("--successive applies to several releases or modules.")
    summary = result.summary(**question)
    fields = summary.to_dict()
    if isinstance(result, BaseFit) and "budget" in planning:
        from bayes_srgm.decisions.budget import split_budget

        prices = {name: number(text, "--price") for name, text in pairs(planning.get("price"), "--price")}
        allocation = split_budget(result, planning["budget"], prices)
        fields["budget"] = allocation.to_dict()
        extra = [("Budget", [allocation.verdict])]
    heading = [*summary.heading, *output.settings_note()]
    if as_json:
        output.print_json(fields | {"settings_file": SETTINGS_FILE.get() or None})
    elif markdown:
        from bayes_srgm.presentation.export import decision_as_markdown

        print(decision_as_markdown(summary.decision, summary.other_warnings, heading))
    else:
        output.print_sections([("", heading), *summary.sections(brief=not verbose), *extra])
    output.export(summary.to_frame().reset_index(names="name"), csv)
    if report:
        from bayes_srgm.presentation.report import write_report

        command = "\n# ".join([shlex.join(["bayes-srgm", *sys.argv[1:]]), *output.settings_note()])
        write_report(summary, report, command=command, extra=extra)
    return fields
