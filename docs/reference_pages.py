"""Writing the reference: a page for each public name, grouped as in api.md, and a page for the command."""

import inspect
import pkgutil
import re
import shutil
from pathlib import Path

import typer

import bayes_srgm as srgm
from bayes_srgm.cli.main import app

DOCS = Path(__file__).parent
RETURNED = [
    "bayes_srgm.numerics.intervals.Interval",
    "bayes_srgm.summary.summary.Summary",
    "bayes_srgm.summary.overview.Overview",
    "bayes_srgm.validation.backtest.Backtest",
    "bayes_srgm.inference.diagnosis.Diagnosis",
    "bayes_srgm.inference.checks.Check",
    "bayes_srgm.inference.checks.Replicates",
    "bayes_srgm.decisions.budget.Allocation",
    "bayes_srgm.papers.criteria.KolmogorovSmirnov",
    "bayes_srgm.data.about.About",
]
"""The classes that calls return, and that nobody needs to import."""
TYPES = {
    "Data": "A `FaultCounts` or a `FailureTimes`.",
    "When": "A time on the data's axis, a date or a duration.",
    "Times": "One such time, or several.",
    "Model": "A name from `models`, or a `Curve`.",
    "Likelihood": "The name of a law, or a `Law`.",
    "Priors": "A `Prior` for each of some parameters, a `LearnedPriors`, or the name or the file of such priors.",
    "Severity": 'A class of severity, a list of them, or a name such as ``"Critical+"``.',
    "FieldUse": "A number, or a `Prior`.",
    "Source": "A path, a tracker's address, an open file, a DataFrame or a `Snapshot`.",
    "Fitted": "An `Estimate`, a `Fit` or an `Ensemble`.",
    "Workers": "A number of processes, or a Dask client.",
}
PLUMBING = (
    "posterior, forecaster, scenario, ask, makeup, specifications, member_draws, closing_rows, sections, core_groups, "
    "settings, outlook, outlooks, plain_spec, point, fitted_to, refitted, is_bounded_by_arguments, is_of_shares, text, "
    "inherited, copy, container, key, components_with"
)
"""The members through which the package's own layers talk to each other."""


def heading(title, mark):
    return f"{title}\n{mark * len(title)}\n\n"


def tasks():
    """The public names of each task, from the table in api.md."""
    rows = re.findall(r"^\| \[(.+?)\]\(.*?\) \| (.+) \|$", (DOCS / "api.md").read_text(encoding="utf-8"), re.M)
    return {task: re.findall(r"`(\w+)`", names) for task, names in rows}


def page_of(name, value):
    """The page of one name, which is either public or the full path of a class that is returned."""
    if inspect.ismodule(value):
        members = ", ".join(getattr(value, "__all__", ()))
        body = f".. automodule:: {value.__name__}\n   :members: {members}\n   :exclude-members: components\n"
    elif inspect.isclass(value):
        path = name if "." in name else f"bayes_srgm.{name}"
        options = [":members:", ":inherited-members: tuple,str,BaseException", f":exclude-members: {PLUMBING}"]
        body = "\n   ".join([f".. autoclass:: {path}", *options]) + "\n"
    else:
        body = f".. autofunction:: bayes_srgm.{name}\n"
    return heading(name.rpartition(".")[2], "=") + f".. currentmodule:: bayes_srgm\n\n{body}"


def section(title, values, folder):
    """Write the pages of some names, and give their part of the index."""
    rows = []
    files = []
    for name, value in values.items():
        short = name.rpartition(".")[2]
        # Fit and fit must not share a file where letter case does not count.
        files.append(f"class-{short}" if inspect.isclass(value) else short)
        (folder / f"{files[-1]}.rst").write_text(page_of(name, value), encoding="utf-8")
        first_sentence = re.split(r"(?<=[a-z`)][.?])\s", inspect.getdoc(value).splitlines()[0])[0]
        rows.append(f"   * - :doc:`{files[-1]}`\n     - {first_sentence}\n")
    hidden = "".join(f"   {file}\n" for file in files)
    table = f".. list-table::\n   :width: 100%\n   :widths: 1 3\n\n{''.join(rows)}"
    return f"{heading(title, '-')}{table}\n.. toctree::\n   :hidden:\n\n{hidden}\n"


def api_index(folder):
    parts = [heading("API reference", "="), ".. currentmodule:: bayes_srgm\n\n"]
    parts.append("A fit's answers, such as `Fit.forecast` and `Fit.decide`, are on the page of `Fit`.\n\n")
    for task, names in tasks().items():
        parts.append(section(task, {name: getattr(srgm, name) for name in names}, folder))
    parts.append(section("What calls return", {path: pkgutil.resolve_name(path) for path in RETURNED}, folder))
    parts.append(heading("The names of types", "-"))
    parts += [f".. py:type:: {name}\n\n   {meaning}\n\n" for name, meaning in TYPES.items()]
    return "".join(parts)


def command_page():
    """The page of the command, in Markdown. A group of flags that several commands share is listed once."""
    lines = ["# Command reference", "", "[The overview](../api.md#the-command) has the exit statuses and the JSON.", ""]
    shared = {}
    for name, command in typer.main.get_command(app).commands.items():
        lines += [f"## {name}", "", command.summary, "", "```text", *command.examples, "```", ""]
        panels = {}
        for parameter in command.params:
            panels.setdefault(getattr(parameter, "rich_help_panel", None), []).append(parameter)
        lines += flags_table(panels.pop(None, []))
        for title, parameters in panels.items():
            shared[title] = max(shared.get(title, []), parameters, key=len)
        if panels:
            links = "; ".join(f"[{title}](#flags-{list(shared).index(title)})" for title in panels)
            lines += [f"It also takes these groups of flags: {links}.", ""]
    lines += ["## Groups of flags", ""]
    for number, (title, parameters) in enumerate(shared.items()):
        lines += [f"(flags-{number})=", f"### {title}", "", *flags_table(parameters)]
    return "\n".join(lines)


def flags_table(parameters):
    rows = ["| Flag | Meaning |", "| --- | --- |"]
    for parameter in parameters:
        flags = ", ".join(flag for flag in (*parameter.opts, *parameter.secondary_opts) if flag.startswith("-"))
        usage = f"{flags} {parameter.metavar or ''}".strip().replace("|", r"\|")
        has_default = flags and parameter.default not in (None, False, ())
        rows.append(f"| `{usage}` | {parameter.help}{f' The default is {parameter.default}.' if has_default else ''} |")
    return [*rows, ""]


def write_reference():
    folder = DOCS / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "index.rst").write_text(api_index(folder), encoding="utf-8")
    (folder / "command.md").write_text(command_page(), encoding="utf-8")
