"""The command's entry point, and its smaller commands."""

import gc
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from bayes_srgm import __version__
from bayes_srgm.cli import output
from bayes_srgm.cli.analyze import analyze
from bayes_srgm.cli.flags import (
    FETCHING,
    MODELLING,
    READING,
    SAMPLING,
    STANDING_TARGET,
    AsJson,
    CsvFile,
    DataArgument,
    ModelName,
    PlotFile,
    PriorsName,
    PriorTexts,
    Probability,
    Seed,
    WorkerCount,
    fit_options,
    inputs_of,
    load_data,
    load_releases,
    number,
    pages_of,
    read_options,
    release_target,
    require_picture_name,
    split,
    suited,
    with_groups,
)
from bayes_srgm.cli.help import PlainGroup, example
from bayes_srgm.cli.point_estimates import estimate, goodness_of_fit
from bayes_srgm.errors import DataError, FitError, FitWarning
from bayes_srgm.files import check_outputs
from bayes_srgm.wording import ON_THE_COMMAND, listing, printable, records

app = typer.Typer(
    cls=PlainGroup, epilog="Start with: bayes-srgm analyze ohba", no_args_is_help=True, pretty_exceptions_enable=False
)
app.command(
    **example(
        "analyze ohba",
        "analyze bugs.csv --residual 5 --lifetime 26 --gate",
        "analyze export.csv --release 2.0 --released dates.csv",
        "analyze https://github.com/owner/name --labels bug",
    )
)(analyze)

Folds = Annotated[int, typer.Option(metavar="N", help="The number of forecasts.")]
_MOST_ROWS_SHOWN = 200


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bayes-srgm {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian software reliability growth models: how many faults are left, and when to ship."""


@app.command(**example("inspect bugs.csv --labels bug"))
@with_groups(reading=READING)
def inspect(data: DataArgument, csv: CsvFile = None, as_json: AsJson = False, *, reading: dict[str, Any]) -> None:
    """Show how a file is read, without fitting."""
    check_outputs([csv], [data, *inputs_of(reading)])
    versions: dict[str, int] = {}
    if data == "-" or "://" in data or Path(data).is_file():
        from bayes_srgm.readers.read import read_with_versions

        loaded, versions = read_with_versions(pages_of(data, reading), **read_options(reading))
    else:
        loaded = load_data(data, reading)
    table = loaded.to_frame()
    output.export(table, csv)
    from bayes_srgm.data.severity import census
    from bayes_srgm.data.silence import doubts_of

    bugs = loaded.bugs and census(loaded.bugs)
    columns = dict[str, list[str]]()
    for role, header in loaded.about.columns:
        columns.setdefault(role, []).append(header)
    if as_json:
        details: dict[str, Any] = {
            "versions": versions,
            "bugs": [] if bugs is None else records(bugs),
            "columns": columns,
        }
        details["unused_columns"] = list(loaded.about.unused_columns)
        doubts = {"doubts": [doubt.to_dict() for doubt in doubts_of(loaded)]}
        return output.print_json(doubts | loaded.to_summary() | {"rows": records(table)} | details)
    output.print_heading(loaded)
    if loaded.about.unused_columns:
        unused = list(dict.fromkeys(loaded.about.unused_columns))
        output.print_line(f"Columns that were not used: {listing(unused, len(unused))}.\n")
    if bugs is not None:
        output.print_table(bugs)
        print()
    output.print_table(table.head(_MOST_ROWS_SHOWN), digits=10)
    if len(table) > _MOST_ROWS_SHOWN:
        output.print_line(f"... and {len(table) - _MOST_ROWS_SHOWN:,} more rows, which --csv and --json give.")
    if versions:
        listed = ", ".join(f"{name} ({count:,})" for name, count in versions.items())
        output.print_line(f"\nVersions for --release, with the bugs that first affect each: {listed}.")


@app.command(**example("fetch https://github.com/owner/name --query labels=bug --snapshot bugs.json"))
@with_groups(fetching=FETCHING)
def fetch(
    address: Annotated[str, typer.Argument(metavar="ADDRESS", help="Of a project on a tracker.")],
    snapshot: Annotated[
        Path,
        typer.Option(
            "--snapshot", "--output", "--save", "-o", metavar="FILE", help="The file to write, or to bring up to date."
        ),
    ],
    full: Annotated[
        bool, typer.Option("--full", help="Ask for everything again, and not only for what changed.")
    ] = False,
    as_json: AsJson = False,
    *,
    fetching: dict[str, Any],
) -> None:
    """Keep a tracker's issues in a file, which reads like any export. Tokens come from the environment."""
    from bayes_srgm.trackers.snapshot import fetch as fetch_into

    result = fetch_into(address, snapshot, full=full, **fetching)
    if as_json:
        return output.print_json({name: value for name, value in result.to_dict().items() if name != "issues"})
    output.print_warnings(result.warnings)
    output.print_line(
        " ".join([f"{snapshot} holds {result!r}. This fetch asked for {result.received:,}.", *output.settings_note()])
    )


app.command(**example("estimate ohba --model pnz --method lse --bound b=0..1"))(estimate)
app.command(**example("goodness-of-fit ohba --holdout 4 --latex table.tex"))(goodness_of_fit)


@app.command(**example("compare ohba --model ensemble,weibull"))
@with_groups(modelling=MODELLING, reading=READING, sampling=SAMPLING)
def compare(
    data: DataArgument,
    model: Annotated[
        list[str] | None,
        typer.Option(
            "--model", "--models", metavar="NAMES", help="The models to compare, with commas between; ensemble is one."
        ),
    ] = None,
    folds: Folds = 6,
    seed: Seed = 1,
    workers: WorkerCount = None,
    csv: CsvFile = None,
    as_json: AsJson = False,
    *,
    modelling: dict[str, Any],
    reading: dict[str, Any],
    sampling: dict[str, Any],
) -> None:
    """Rank models by how well they forecast this data."""
    check_outputs([csv], [data, *inputs_of(reading)])
    loaded = load_data(data, reading)
    from bayes_srgm.validation.compare import compare as compare_models

    options = fit_options(modelling, reading, sampling)
    table = compare_models(
        loaded, split(model) or None, folds=folds, seed=seed, workers=workers, **options
    ).reset_index()
    output.export(table, csv)
    if as_json:
        return output.print_json({"data": loaded.to_summary(), "models": records(table)})
    output.print_heading(loaded)
    output.print_line(
        "How well each forecast the later data. A higher score (lfo) is better; a gap under twice lfo_se may be chance."
    )
    output.print_table(table[["model", "rank", "lfo", "lfo_gap", "lfo_se", "crps", "skill", "coverage", "total"]])
    output.print_line("Skill is the error beside that of carrying on the recent rate; below 1, the model is better.")
    output.print_line("\nHow closely each fits all the data. A figure is blank where it could not be compared.")
    output.print_table(table[["model", "loo", "aic", "bic", "sse", "msf", "r2", "mle"]])
    for name, problem in zip(table["model"], table["problem"], strict=True):
        if problem:
            output.print_line(f"{name} is not ranked. {problem}")


@app.command(**example("backtest musa-sys1-daily"))
@with_groups(modelling=MODELLING, reading=READING, sampling=SAMPLING)
def backtest(
    data: DataArgument,
    model: ModelName = None,
    prior: PriorTexts = None,
    priors: PriorsName = None,
    folds: Folds = 8,
    to_end: Annotated[bool, typer.Option("--to-end", help="Forecast to the end, not to the next cut.")] = False,
    as_planned: Annotated[
        bool, typer.Option("--as-planned", help="Tell each forecast the effort and code that followed.")
    ] = False,
    prob: Probability = 0.9,
    seed: Seed = 1,
    workers: WorkerCount = None,
    csv: CsvFile = None,
    as_json: AsJson = False,
    *,
    modelling: dict[str, Any],
    reading: dict[str, Any],
    sampling: dict[str, Any],
) -> None:
    """See whether forecasts made earlier in this data would have held."""
    check_outputs([csv], [data, *inputs_of(reading)])
    loaded = load_data(data, reading)
    from bayes_srgm.validation.backtest import backtest as run_backtest

    asked = {"model": model, "priors": priors, "seed": seed, **fit_options(modelling, reading, sampling)}
    loaded, arguments = suited(data, loaded, reading, prior, asked)
    result = run_backtest(
        loaded, folds=folds, to_end=to_end, as_planned=as_planned, prob=prob, workers=workers, **arguments
    )
    output.export(result.table, csv)
    if as_json:
        return output.print_json(result.to_dict() | {"data": loaded.to_summary()})
    output.print_heading(loaded)
    output.print_table(result.shown())
    output.print_line(f"\n{result.verdict}")


@app.command(**example("replay musa-sys3-daily --plot replay.png"))
@with_groups(target=STANDING_TARGET, modelling=MODELLING, reading=READING, sampling=SAMPLING)
def replay(
    data: DataArgument,
    model: ModelName = None,
    prior: PriorTexts = None,
    priors: PriorsName = None,
    looks: Annotated[int, typer.Option(metavar="N", help="The number of looks, from 30% of the way in.")] = 8,
    prob: Probability = 0.9,
    seed: Seed = 1,
    workers: WorkerCount = None,
    plot: PlotFile = None,
    csv: CsvFile = None,
    as_json: AsJson = False,
    *,
    target: dict[str, Any],
    modelling: dict[str, Any],
    reading: dict[str, Any],
    sampling: dict[str, Any],
) -> None:
    """See what the advice would have been earlier in this data, and what happened next."""
    check_outputs([csv, plot], [data, *inputs_of(reading)])
    require_picture_name(plot)
    loaded = load_data(data, reading)
    from bayes_srgm.validation.replay import replay as run_replay

    standing_target = release_target(target)
    asked = {"model": model, "priors": priors, "seed": seed, **fit_options(modelling, reading, sampling)}
    loaded, arguments = suited(data, loaded, reading, prior, asked)
    with output.gathered_warnings() as caveats:
        result = run_replay(loaded, looks=looks, prob=prob, workers=workers, **standing_target, **arguments)
    output.export(result.table, csv)
    if plot:
        from bayes_srgm.presentation import axes, plots

        axes.save_plot(lambda ax: plots.replay(result, ax), plot)
    if as_json:
        return output.print_json(result.to_dict() | {"data": loaded.to_summary(), "warnings": caveats})
    output.print_heading(loaded)
    output.print_warnings(caveats)
    output.print_table(result.shown())
    output.print_line(f"\n{result.verdict}")


@app.command(**example("benchmark --method ensemble --method hgdm-logistic:lse"))
@with_groups(reading=READING)
def benchmark(
    data: Annotated[
        list[str] | None,
        typer.Argument(metavar="[DATA]...", help="Files or bundled sets; by default, the bundled counts."),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method", "--methods", metavar="MODEL[:ESTIMATOR]", help="A model alone stands for its posterior."
        ),
    ] = None,
    cuts: Annotated[list[str] | None, typer.Option(metavar="SHARES", help="Where to cut; by default, 0.5,0.7.")] = None,
    prob: Probability = 0.9,
    seed: Seed = 1,
    workers: WorkerCount = None,
    checkpoint: Annotated[Path | None, typer.Option(metavar="FILE", help="Resume an interrupted run from it.")] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write every forecast as CSV.")] = None,
    as_json: AsJson = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Compare methods by their forecasts of many data sets."""
    check_outputs([csv, checkpoint], [*(data or []), *inputs_of(reading)])
    if reading and not data:
        raise DataError("The options of reading apply to files; name some.")
    sets = {name: load_data(name, reading) for name in data} if data else None
    from bayes_srgm.validation.benchmark import CUTS
    from bayes_srgm.validation.benchmark import benchmark as run_benchmark

    methods = {text: tuple(text.split(":")) for text in split(method)} or None
    shares = [number(text, "--cuts") for text in split(cuts)] or CUTS
    with output.gathered_warnings() as caveats:
        result = run_benchmark(sets, methods, cuts=shares, prob=prob, seed=seed, workers=workers, checkpoint=checkpoint)
    output.export(result.forecasts, csv)
    if as_json:
        return output.print_json(result.to_dict() | {"warnings": caveats})
    output.print_warnings(caveats)
    output.print_table(result.table.reset_index())
    output.print_line(f"\n{result.verdict}")
    output.print_line(
        "Errors are on log(1 + count), and a failure counts against its method. Below a skill of 1, it beat the "
        "recent rate."
    )


@app.command(**example("learn export.csv --from releases --save team.json"))
@with_groups(reading=READING)
def learn(
    data: Annotated[
        list[str], typer.Argument(metavar="DATA...", help="A tracker's whole export, or one file for each release.")
    ],
    save: Annotated[
        Path | None,
        typer.Option("--save", "--output", "-o", metavar="FILE", help="Write the priors as JSON, for --priors."),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Split one file by this column, not by affected version.")
    ] = None,
    start_from: Annotated[
        str | None,
        typer.Option("--from", metavar="releases|FILE", help="The priors to start from, in place of the defaults."),
    ] = None,
    cuts: Annotated[
        list[str] | None, typer.Option(metavar="AGES", help="The ages to forecast from, with commas between.")
    ] = None,
    field: Annotated[
        bool, typer.Option("--field", help="Learn what escapes after release instead. It needs --released.")
    ] = False,
    seed: Seed = 1,
    workers: WorkerCount = None,
    as_json: AsJson = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Learn priors, or a field model, from your earlier releases, and see whether they help."""
    check_outputs([save], [*data, start_from, *inputs_of(reading)])
    histories = load_releases(data, by, reading)
    if field:
        if start_from or cuts:
            raise DataError("--from and --cuts apply to priors, and not to a field model.")
        return _learn_field(histories, save, seed, workers, as_json)
    from bayes_srgm.learning.learn import learn_priors

    ages = [number(text, "--cuts") for text in split(cuts)] or None
    learned = learn_priors(histories, start_from, cuts=ages, seed=seed, workers=workers)
    if save:
        learned.save(save)
    caveats = list(dict.fromkeys(line for one in histories.values() for line in one.about.warnings))
    if as_json:
        return output.print_json(
            learned.to_dict() | {"helped": learned.helped, "verdict": learned.verdict, "warnings": caveats}
        )
    output.print_warnings(caveats)
    output.print_line(learned.verdict)
    output.print_line(
        f"Use them with --priors {save}." if save else "Nothing was written; give --save FILE to keep them."
    )


def _learn_field(histories: dict[str, Any], save: Path | None, seed: int, workers: int | None, as_json: bool) -> None:
    from bayes_srgm.learning.field_model import learn_field
    from bayes_srgm.summary.project import track_record_sections

    learned = learn_field(histories, seed=seed, workers=workers or 1)
    if not learned.earlier:
        raise DataError(f"There is nothing to learn from; give the versions' dates with --released. {learned.verdict}")
    if save:
        learned.save(save)
    caveats = [line for one in histories.values() for line in one.about.warnings] + learned.learned_from["warnings"]
    if as_json:
        return output.print_json(
            learned.to_dict() | {"verdict": learned.verdict, "warnings": [*dict.fromkeys(caveats)]}
        )
    output.print_warnings(dict.fromkeys(caveats))
    output.print_sections([("", [learned.verdict]), *track_record_sections(learned.table)])
    output.print_line(
        f"\nUse it with --field {save}." if save else "\nNothing was written; give --save FILE to keep it."
    )


@app.command(**example("reproduce --markdown"))
def reproduce(
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder that holds the papers' data that is not bundled.")
    ] = None,
    ds2: Annotated[
        Path | None, typer.Option("--ds2", metavar="FILE", help="Tohma's 22 days, for Kuo's Table IV.")
    ] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print Markdown tables.")] = False,
    csv: CsvFile = None,
    as_json: AsJson = False,
) -> None:
    """Recompute the five papers' results tables."""
    check_outputs([csv], [ds2])
    from bayes_srgm.papers.reproduce import reproduce as recompute
    from bayes_srgm.presentation import export

    with output.status("Recomputing"):
        table = recompute(data_dir, ds2=ds2)
    output.export(table, csv)
    if as_json:
        return output.print_json(records(table))
    for title, rows in table.groupby("table", sort=False):
        if markdown:
            print(f"## {title}\n\n{export.recomputed_rows(rows.drop(columns='table'))}\n")
        else:
            output.print_line(f"\n{title}", "bold")
            output.print_table(rows.drop(columns="table"))


@app.command(**example("models --json"))
def models(as_json: AsJson = False) -> None:
    """List the models."""
    from bayes_srgm.curves import registry

    table = registry.models()
    if as_json:
        return output.print_json(records(table))
    output.print_line("Start with no --model at all: the default is an ensemble of six curves, and is the best tested.")
    for title, rows in table.groupby("group", sort=False):
        output.print_line(f"\n{title}", "bold")
        output.print_table(rows.drop(columns="group"))


@app.command(**example("datasets --json"))
def datasets(as_json: AsJson = False) -> None:
    """List the bundled data sets."""
    from bayes_srgm.readers import bundled

    table = bundled.datasets()
    if as_json:
        return output.print_json(records(table))
    return output.print_table(table)


def run() -> None:
    """Run the command, and turn bad input or a failed fit into one line and an exit status."""
    # Importing PyMC makes many objects and no garbage, so collecting often is wasted.
    gc.set_threshold(1_000_000)
    # A legacy console cannot show every character of a file's name or a Greek letter.
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    speaking = ON_THE_COMMAND.set(True)
    try:
        with warnings.catch_warnings(), output.outlasting_a_closed_pipe():
            # Each command prints what speaks against its answer in its own place.
            warnings.simplefilter("ignore", FitWarning)
            app(prog_name="bayes-srgm")
    except (DataError, FitError) as error:
        print(" ".join(printable(str(error)).split()), file=sys.stderr)
        sys.exit(2 if isinstance(error, DataError) else 1)
    finally:
        ON_THE_COMMAND.reset(speaking)
        gc.freeze()  # spares the last collection at exit
