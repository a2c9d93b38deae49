"""Options that several commands share, and their translation into the library's arguments."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_srgm.errors import DataError, unknown_name

if TYPE_CHECKING:
    from bayes_srgm.data.faults import Data


def _option(name: str, kind: Any, metavar: str, text: str, panel: str) -> Any:
    flag = "--" + name.replace("_", "-")
    return Annotated[kind | None, typer.Option(flag, help=text, rich_help_panel=panel, metavar=metavar)]


def group(panel: str, **options: tuple[Any, str, str]) -> list[inspect.Parameter]:
    """Optional options, each given as its type, its placeholder and its help."""
    return [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_option(name, *spec, panel))
        for name, spec in options.items()
    ]


def with_groups(**groups: list[inspect.Parameter]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add each group's options to a command, which receives those given as one dict under the group's name."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def gathered(**given: Any) -> None:
            values = {name: {p.name: given.pop(p.name) for p in members} for name, members in groups.items()}
            command(
                **given,
                **{name: {k: v for k, v in own.items() if v not in (None, [])} for name, own in values.items()},
            )

        own = [p for p in inspect.signature(command).parameters.values() if p.name not in groups]
        every = [*own, *(p for members in groups.values() for p in members)]
        gathered.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        gathered.__annotations__ = {p.name: p.annotation for p in every}
        return gathered

    return decorate


DataArgument = Annotated[
    str, typer.Argument(metavar="DATA", help="A file, - for standard input, or a bundled data set.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
CsvFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the table as CSV.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same answer.")]
Probability = Annotated[float, typer.Option(help="The probability that intervals hold.")]
WorkerCount = Annotated[int | None, typer.Option(help="Processes to use; by default, one a core.")]

READING = group(
    "Reading the file",
    sheet=(str, "NAME", "The workbook's sheet."),
    counts=(str, "COLUMN", "Faults per interval. A column is a header, or a position from 1."),
    cumulative=(str, "COLUMN", "Cumulative faults."),
    failure_times=(str, "COLUMN", "The time of each failure."),
    gaps=(str, "COLUMN", "Times between failures."),
    time=(str, "COLUMN", "Interval ends, or dates."),
    lengths=(str, "COLUMN", "Interval lengths."),
    effort=(str, "COLUMN", "Effort per interval."),
    cumulative_effort=(str, "COLUMN", "Cumulative effort."),
    covariates=(list[str], "COLUMNS", "Columns to read and to model as covariates, with commas between."),
    created=(str, "COLUMN", "The date of each bug."),
    period=(str, "day|week|month", "How dated rows are counted; by default, week."),
    types=(list[str], "TYPES", "Issue types to count, or all; by default, bugs and defects."),
    labels=(list[str], "LABELS", "Count only issues with one of these labels."),
    where=(list[str], "COLUMN=VALUE", "Keep only such rows."),
    exclude=(list[str], "COLUMN=VALUE", "Leave out such rows."),
    start=(str, "DATE", "The day on which testing began."),
    end=(str, "DATE|TIME", "When observation ended."),
    date_order=(str, "dmy|mdy|ymd", "For dates such as 03/04/2025."),
    decimal=(str, ".|,", "The decimal mark."),
    encoding=(str, "NAME", "The text encoding, such as cp1251."),
    unit=(str, "NAME", "The name of the unit of time."),
)
STANDING_TARGET = group(
    "Release target (with none, a placeholder: at most a tenth as many faults escape as were found)",
    residual=(int, "N", "At most this many faults may escape."),
    confidence=(float, "P", "How sure you must be that the target is met; by default, 0.9."),
    lifetime=(float, "TIME", "Count the faults that would show for this long after release, in the data's unit."),
    field_use=(float, "RATIO", "How hard field use is beside testing; by default 1, which is just as hard."),
    reliability=(float, "P", "Aim for this chance of no failure over a mission."),
    mission=(float, "TIME", "The length of that mission; by default, one interval."),
    cost_testing=(float, "COST", "What one unit of testing time costs."),
    cost_fix=(float, "COST", "What a fault found in testing costs."),
    cost_field=(float, "COST", "What a fault found after release costs."),
    cost_fixed=(float, "COST", "Any cost that does not depend on the time of release."),
)
MODELLING = group(
    "The model",
    likelihood=(str, "NAME", "standard, multinomial, least-squares, overdispersed or drift."),
    effort_curve=(str, "NAME", "observed, constant, logistic, weibull, rayleigh or exponential."),
    link=(str, "NAME", "For covariates: cloglog (the default), logit or probit."),
    introduction=(str, "learning|constant", "The introduction rate of hgdm-imperfect."),
    gamma=(float, "NUMBER", "γ of learning-delayed-s."),
    eta=(float, "NUMBER", "η of learning-delayed-s."),
)
ModelName = Annotated[str | None, typer.Option(metavar="NAME", help="See `models`; by default, the ensemble.")]
PriorTexts = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=PRIOR", help='As in "a=Gamma(alpha=2, beta=40)", or a 90% range: m=300..500.'),
]


def split(texts: list[str] | None) -> list[str]:
    return [part.strip() for text in texts or [] for part in text.split(",") if part.strip()]


def pairs(texts: list[str] | None, flag: str) -> list[tuple[str, str]]:
    found = []
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not equals:
            raise DataError(f"{flag} takes NAME=VALUE; got {text!r}.")
        found.append((name.strip(), value.strip()))
    return found


def number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{flag} needs a number; got {text!r}.") from None


def read_options(reading: dict[str, Any]) -> dict[str, Any]:
    options = dict(reading)
    for name in {"covariates", "types", "labels"} & set(options):
        options[name] = split(options[name])
    for name in {"where", "exclude"} & set(options):
        given = pairs(options[name], f"--{name}")
        options[name] = {column: [value for c, value in given if c == column] for column, _ in given}
    return options


def model_options(modelling: dict[str, Any], reading: dict[str, Any]) -> dict[str, Any]:
    return modelling | ({"covariates": True} if "covariates" in reading else {})


def load_data(name: str, reading: dict[str, Any]) -> "Data":
    """A file wins over a bundled data set of the same name."""
    from bayes_srgm.data.datasets import dataset_files, load_dataset
    from bayes_srgm.data.reading import read

    if name == "-" or not re.fullmatch(r"[\w-]{1,100}", name) or Path(name).is_file():
        return read(name, **read_options(reading))
    if name not in dataset_files():
        raise unknown_name("file or data set", name, dataset_files())
    return read(dataset_files()[name], **read_options(reading)) if reading else load_dataset(name)


def parse_priors(texts: list[str] | None) -> dict[str, Any]:
    from bayes_srgm.curves.prior import Prior

    priors = {}
    for name, text in pairs(texts, "--prior"):
        if law := re.fullmatch(r"(\w+)\((.*)\)", text):
            arguments = pairs(split([law[2]]), "A prior's argument")
            priors[name] = Prior(law[1], **{key: number(value, key) for key, value in arguments})
        elif ".." in text:
            priors[name] = Prior.between(*(number(bound, "--prior") for bound in text.split("..", 1)))
        else:
            raise DataError(f'Write the prior for {name} as "Gamma(alpha=2, beta=40)" or as a range, 300..500.')
    return priors


def release_target(given: dict[str, Any]) -> dict[str, Any]:
    names = {
        "cost_testing": "testing",
        "cost_fix": "fix_in_test",
        "cost_field": "fix_in_field",
        "cost_fixed": "fixed",
    }
    costs = {names[name]: value for name, value in given.items() if name in names}
    target = {name: value for name, value in given.items() if name not in names}
    if not costs:
        return target
    if not {"testing", "fix_in_test", "fix_in_field"} <= set(costs):
        raise DataError("A cost target needs all of --cost-testing, --cost-fix and --cost-field.")
    from bayes_srgm.decisions.costs import Costs

    return target | {"costs": Costs(**costs)}
