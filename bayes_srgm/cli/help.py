"""Commands that take their defaults from the team's settings, and whose help is short and opens with examples."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption

from bayes_srgm.cli.flags import STANDING_TARGET
from bayes_srgm.cli.settings import (
    OUTPUTS,
    SETTINGS_FILE,
    SNAPSHOT,
    SOURCE,
    applying,
    as_typed,
    find_settings,
    key_of,
    require_known_keys,
)
from bayes_srgm.files import is_netcdf
from bayes_srgm.readers.arguments import ReadArguments

_OF_A_SAVED_FIT = {one.name.replace("_", "-") for one in STANDING_TARGET} | OUTPUTS - {"save"} | {"prob", "horizon"}
# A command that has --help-all shows only these options without it, and those of its own that are not rare.
_COMMON = {
    *("model", "report", "save", "json", "markdown", "verbose", "gate"),
    *("residual", "lifetime", "field-use", "severity", "open-faults", "confidence", "accept"),
    *("release", "released", "start", "end", "idle", "labels", "where", "tracker"),
}
_RARE = {"prior", "priors", "prob", "seed", "csv", "workers"}


def _defaults(ctx: Any, parameters: dict[str, Any], typed: dict[str, Any]) -> dict[str, Any]:
    """The defaults that the settings file gives a command's parameters, in view of what was typed."""
    file, settings = find_settings()
    commands = ctx.parent.command.commands
    require_known_keys(file, settings, [*map(key_of, commands["analyze"].params), SNAPSHOT])
    reading = {name.replace("_", "-") for name in ReadArguments.__annotations__} | {"page"}
    chosen = applying(settings, ctx.info_name, typed, reading)
    source = typed.get(SOURCE)
    if source is not None:
        source = source if isinstance(source, str) else source[0]
        if source != settings.get(SOURCE, source) or "://" not in source:
            chosen = {key: value for key, value in chosen.items() if key not in ("tracker", "query", "page")}
        if is_netcdf(source):  # it was read and fitted already
            chosen = {key: value for key, value in chosen.items() if key in _OF_A_SAVED_FIT}
    defaults = {
        parameters[key].name: as_typed(file, key, value, parameters[key])
        for key, value in chosen.items()
        if key in parameters
    }
    SETTINGS_FILE.set(file if defaults else "")
    return defaults


def _without_types_of_flags(parameters: list[Any]) -> list[Any]:
    """The parameters, with an empty placeholder for each flag, beside which Typer would print `<bool>`."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class PlainGroup(TyperGroup):
    """The group of all commands, whose help shows no types."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_of_flags(super().get_params(ctx))


class CommandWithSettings(TyperCommand):
    """A command whose options default to those of the team's settings file."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.examples = (self.epilog or "").splitlines()
        self.epilog = None
        self.summary = self.help
        listed = "\n     or: ".join(self.examples)
        # The backspace keeps Typer from joining the lines of its paragraph.
        self.help = f"{self.help}\n\n\b\nExample: {listed}"
        # Typer's panel of arguments would show a Python type beside each, so they are described in the text instead.
        for parameter in self.params:
            if isinstance(parameter, TyperArgument):
                self.help = f"{self.help}\n\n{str(parameter.metavar).strip('[].')}: {parameter.help}"
                parameter.hidden = True

    def _hide_all_but_the_common_options(self) -> None:
        for parameter in self.params:
            if isinstance(parameter, TyperOption) and key_of(parameter) not in _COMMON:
                parameter.hidden = bool(parameter.rich_help_panel) or key_of(parameter) in _RARE

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if "--help-all" in args:
            args = ["--help"]
        elif "--help" in args and "help-all" in map(key_of, self.params):
            self._hide_all_but_the_common_options()
        parameters = {key_of(parameter): parameter for parameter in self.params}
        # A benchmark is of other data than the team's own.
        if SOURCE in parameters and self.name != "benchmark" and "--help" not in args and not ctx.resilient_parsing:
            ctx.default_map = _defaults(ctx, parameters, self._typed(ctx, args))
        return super().parse_args(ctx, args)

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_of_flags(super().get_params(ctx))

    def _typed(self, ctx: Any, args: list[str]) -> dict[str, Any]:
        """The values that the command line itself gives, by key, from a first parse that runs nothing."""
        trial = self.make_context(ctx.info_name, list(args), parent=ctx.parent, resilient_parsing=True)
        typed = {}
        for parameter in self.params:
            source = trial.get_parameter_source(parameter.name or "")
            value = trial.params.get(parameter.name or "")
            if source and source.name == "COMMANDLINE" and value not in (None, (), []):
                typed[key_of(parameter)] = value
        return typed


def example(*arguments: str) -> dict[str, Any]:
    """The keyword arguments of `app.command` for a command whose help opens with these examples."""
    return {"cls": CommandWithSettings, "epilog": "\n".join(f"bayes-srgm {line}" for line in arguments)}
