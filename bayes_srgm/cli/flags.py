"""Options that several commands share, and their translation into the library's arguments."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_srgm.errors import DataError
from bayes_srgm.readers.arguments import OfDetections, OfExports, OfFiles, OfTables, OfTrackers, flags_of

if TYPE_CHECKING:
    from bayes_srgm.data.faults import Data


_FETCHED = "snapshots"
ON_OR_OFF = bool | None
"""The type of a switch that has a --no- form too."""
_MOST_OPTIONS_SHOWN = 25
_HELP_ALL = inspect.Parameter(
    "help_all",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[bool, typer.Option("--help-all", help="Show every option, and exit.")],
)


def _option(name: str, kind: Any, metavar: str, text: str, panel: str) -> Any:
    flag = "--" + name.replace("_", "-")
    if kind == ON_OR_OFF:
        flag += f"/--no-{flag[2:]}"
    return Annotated[kind | None, typer.Option(flag, help=text, rich_help_panel=panel, metavar=metavar or None)]


def group(panel: str, **options: tuple[Any, str, str]) -> list[inspect.Parameter]:
    """Optional options, each given as its type, its placeholder and its help."""
    return [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_option(name, *spec, panel))
        for name, spec in options.items()
    ]


def declared(panel: str, keywords: type) -> list[inspect.Parameter]:
    """The options for keywords that the library declares."""
    return group(panel, **{name: (flag.kind, flag.metavar, flag.help) for name, flag in flags_of(keywords).items()})


def with_groups(**groups: list[inspect.Parameter]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add each group's options to a command, which receives those given as one dict under the group's name."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def gathered(**given: Any) -> None:
            given.pop(_HELP_ALL.name, None)  # which the command's class has dealt with
            values = {name: {p.name: given.pop(p.name) for p in members} for name, members in groups.items()}
            command(
                **given,
                **{name: {k: v for k, v in own.items() if v not in (None, [])} for name, own in values.items()},
            )

        own = [p for p in inspect.signature(command).parameters.values() if p.name not in groups]
        every = [*own, *(p for members in groups.values() for p in members)]
        if len(every) > _MOST_OPTIONS_SHOWN:
            every.append(_HELP_ALL)
        gathered.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        gathered.__annotations__ = {p.name: p.annotation for p in every}
        return gathered

    return decorate


DataArgument = Annotated[
    str,
    typer.Argument(metavar="DATA", help="A file, a tracker's address, - for standard input, or a bundled data set."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
CsvFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the table as CSV.")]
PlotFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw it, as PNG, SVG or PDF.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same answer.")]
Probability = Annotated[float, typer.Option(metavar="P", help="How sure each range is to hold the truth.")]
WorkerCount = Annotated[
    int | None, typer.Option(metavar="N", help="The number of processes to use; by default, one a core.")
]

FETCHING = declared("Reading straight from a tracker", OfTrackers)
READING = [
    *FETCHING,
    *declared("Reading a tracker's export", OfExports),
    *group(
        "Reading a tracker's export",
        page=(list[str], "FILE", "A further page of the same export. Give it once for each file."),
    ),
    *declared("Reading a table of numbers (a column is a header, or a position from 1)", OfTables),
    *declared("Reading who found which fault", OfDetections),
    *declared("If the file could be read in two ways", OfFiles),
]
STANDING_TARGET = group(
    "Release target (with none, a placeholder is used)",
    residual=(int, "N", "At most this many faults may escape."),
    open_faults=(int, "N", "At most this many bugs may be open."),
    severity=(
        list[str],
        "CLASSES",
        "Count only these severities, with commas between. Critical+ is Critical or worse.",
    ),
    accept=(list[str], "DOUBTS", "Set aside the doubts of these names, with commas between."),
    confidence=(float, "P", "How sure you must be that the target is met; by default, 0.9."),
    lifetime=(float, "TIME", "Count the faults that would show for this long after release, in the data's unit."),
    field_use=(str, "RATIO", "How hard field use is beside testing; by default, 1. If unsure, give a range: 0.1..2."),
    reliability=(float, "P", "Aim for this chance of no failure over a mission. With costs, both must be met."),
    mission=(float, "TIME", "The length of that mission; by default the lifetime, or else one interval."),
    cost_testing=(float, "COST", "What one unit of testing time costs."),
    cost_fix=(float, "COST", "What a fault found in testing costs."),
    cost_field=(float, "COST", "What a fault found after release costs."),
    cost_fixed=(float, "COST", "Any cost that does not depend on the time of release."),
)
MODELLING = group(
    "The model",
    likelihood=(
        str,
        "NAME",
        "How the counts scatter: standard, multinomial, least-squares, overdispersed, drift or rediscovery.",
    ),
    effort_curve=(str, "NAME", "Count in effort: observed, constant, logistic, weibull, rayleigh or exponential."),
    second_wave=(ON_OR_OFF, "", "Allow for faults that pick up again after a lull. The default fit does."),
    hard_faults=(ON_OR_OFF, "", "Doubt how many faults every tester missed. The default fit of detections does."),
    field=(
        str,
        "FILE|shipped|none",
        "The model of what escapes after release. With --released, it is learned from the earlier versions.",
    ),
    day_of_week=(ON_OR_OFF, "", "Allow for quiet days of the week. By default, that is done where the data has them."),
    intervals=(int, "N", "Merge the rows into at most this many intervals; in the default fit, 25."),
    link=(str, "NAME", "How covariates act: cloglog (the default), logit or probit."),
    introduction=(str, "learning|constant", "How often fixes add faults in hgdm-imperfect."),
    change_at=(str, "DATE|TIME", "The known time of change for change-point; by default it is estimated."),
    gamma=(float, "NUMBER", "The autonomous factor γ of learning-delayed-s."),
    eta=(float, "NUMBER", "The learning factor η of learning-delayed-s."),
)
SAMPLING = group(
    "Sampling",
    sampler=(str, "auto|nuts", "The sampler; by default auto, which needs no compile."),
    draws=(int, "N", "The draws in each chain; by default, 1000."),
    chains=(int, "N", "The number of chains; by default, 4."),
    nuts=(list[str], "NAME=NUMBER", "An option for NUTS, such as target_accept=0.99."),
)
ModelName = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A name from `bayes-srgm models`; by default, an ensemble."),
]
PriorsName = Annotated[
    str | None,
    typer.Option(
        metavar="releases|earlier|FILE",
        help="Priors for one released version: those shipped, ones learned from the export's earlier versions, "
        "or a file from `learn`.",
    ),
]
PriorTexts = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=PRIOR", help='A prior of your own, as in "a=Gamma(alpha=2, beta=40)", or a 90% range: m=300..500.'
    ),
]


def split(texts: list[str] | None) -> list[str]:
    """The values of an option that may be repeated, or have commas between its values."""
    return [part.strip() for text in texts or [] for part in text.split(",") if part.strip()]


def pairs(texts: list[str] | None, flag: str) -> list[tuple[str, str]]:
    """The names and values of an option that takes NAME=VALUE."""
    found = []
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not equals:
            raise DataError(f"{flag} takes NAME=VALUE; got {text!r}.")
        found.append((name.strip(), value.strip()))
    return found


def number(text: str, flag: str) -> float:
    """A flag's value as a number, or a DataError."""
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{flag} needs a number; got {text!r}.") from None


def require_picture_name(plot: Path | None) -> None:
    """Raise a DataError unless a picture can be written under this name."""
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise DataError(f"The plot's name must end in .png, .svg or .pdf; got {plot}.")


def read_options(reading: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `read` that the flags of reading give."""
    options = {name: value for name, value in reading.items() if name not in ("page", _FETCHED)}
    for name in {"covariates", "types", "labels", "idle"} & set(options):
        options[name] = split(options[name])
    return options


def fit_options(modelling: dict[str, Any], reading: dict[str, Any], sampling: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `fit` that the flags give."""
    options = modelling | sampling
    if options.get("field") == "none":
        options["field"] = False
    if "covariates" in reading:
        options["covariates"] = True
    if "nuts" in sampling:
        given = {name: number(text, "--nuts") for name, text in pairs(sampling["nuts"], "--nuts")}
        options["nuts"] = {name: int(x) if x.is_integer() else x for name, x in given.items()}
    return options


def inputs_of(reading: dict[str, Any]) -> list[str | None]:
    """The further files that are read, and so must not be written."""
    return [*reading.get("page", []), reading.get("released")]


def pages_of(name: str, reading: dict[str, Any]) -> Any:
    """The source for `read`: a file with any further pages, or a tracker's snapshot, which is fetched only once."""
    from bayes_srgm.trackers.snapshot import fetched, is_address

    source: Any = name
    if is_address(name):
        snapshots = reading.setdefault(_FETCHED, {})
        if name not in snapshots:
            snapshots[name] = fetched(name, reading.get("tracker"), reading.get("query"))
        source = snapshots[name]
    return [source, *reading["page"]] if "page" in reading else source


def load_data(name: str, reading: dict[str, Any]) -> "Data":
    """The data of a file, a tracker or a bundled set."""
    from bayes_srgm.readers.bundled import read_file_or_dataset

    return read_file_or_dataset(pages_of(name, reading), read_options(reading))


def suited(
    name: str, data: "Data", reading: dict[str, Any], prior_texts: list[str] | None, arguments: dict[str, Any]
) -> tuple["Data", dict[str, Any]]:
    """The data and the keyword arguments of `fit`, as `analyze` chooses them."""
    from bayes_srgm.analysis import Export

    export = Export(pages_of(name, reading), read_options(reading), data, parse_priors(prior_texts))
    return export.suited(arguments)


def parse_priors(texts: list[str] | None) -> dict[str, Any]:
    """The priors that --prior gives, by parameter."""
    from bayes_srgm.priors.prior import Prior

    priors = {}
    for name, text in pairs(texts, "--prior"):
        law = re.fullmatch(r"(\w+)\((.*)\)", text)
        if law:
            arguments = pairs(split([law[2]]), "A prior's argument")
            priors[name] = Prior(law[1], **{key: number(value, key) for key, value in arguments})
        elif ".." in text:
            priors[name] = Prior.between(*(number(bound, "--prior") for bound in text.split("..", 1)))
        else:
            raise DataError(f'Write the prior for {name} as "Gamma(alpha=2, beta=40)" or as a range, 300..500.')
    return priors


def release_target(given: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `decide` that the flags of a target give."""
    names = {
        "cost_testing": "testing",
        "cost_fix": "fix_in_test",
        "cost_field": "fix_in_field",
        "cost_fixed": "fixed",
    }
    costs = {names[name]: value for name, value in given.items() if name in names}
    target = {name: value for name, value in given.items() if name not in names}
    target |= {name: split(target[name]) for name in ("severity", "accept") if name in target}
    text = target.get("field_use")
    if text:
        is_prior = ".." in text or "(" in text
        target["field_use"] = (
            parse_priors([f"--field-use={text}"])["--field-use"] if is_prior else number(text, "--field-use")
        )
    if not costs:
        return target
    if not {"testing", "fix_in_test", "fix_in_field"} <= set(costs):
        raise DataError("A cost target needs all of --cost-testing, --cost-fix and --cost-field.")
    from bayes_srgm.decisions.costs import Costs

    return target | {"costs": Costs(**costs)}


def load_releases(names: list[str], by: str | None, reading: dict[str, Any]) -> dict[str, "Data"]:
    """One file split by a column or by version, or else a file for each."""
    from bayes_srgm.readers.read import read_groups

    if len(names) == 1:
        return read_groups(pages_of(names[0], reading), by, **read_options(reading))
    if by or "page" in reading:
        raise DataError("--by and --page apply to one export; give one file.")
    stems = [Path(name).stem for name in names]
    labels = stems if len(set(stems)) == len(stems) else names
    return {label: load_data(name, reading) for label, name in zip(labels, names, strict=True)}
