"""Commands that take their defaults from the team's settings, and whose help is plain and ends in an example."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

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
from bayes_srgm.data.read_arguments import ReadArguments
from bayes_srgm.files import is_netcdf

_OF_A_SAVED_FIT = {one.name.replace("_", "-") for one in STANDING_TARGET} | OUTPUTS - {"save"} | {"prob", "horizon"}


def _without_types(parameters: list[Any]) -> list[Any]:
    """Typer would print `<bool>` beside each flag, and `<list[str]>` beside DATA."""
    for parameter in parameters:
        if parameter.param_type_name == "argument" or not parameter.metavar:
            parameter.display_type_rich = lambda ctx: None
    return parameters


def _is_given(value: Any) -> bool:
    return isinstance(value, str | bool | int | list | tuple) and value not in ((), [])


def _defaults(ctx: Any, own: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    file, settings = find_settings()
    commands = ctx.parent.command.commands
    require_known_keys(file, settings, [*map(key_of, commands["analyze"].params), SNAPSHOT])
    reading = {name.replace("_", "-") for name in ReadArguments.__annotations__} | {"page"}
    chosen = applying(settings, ctx.info_name, given, reading)
    if (source := given.get(SOURCE)) is not None:
        source = source if isinstance(source, str) else source[0]
        if source != settings.get(SOURCE, source) or "://" not in source:
            chosen = {key: value for key, value in chosen.items() if key not in ("tracker", "query", "page")}
        if is_netcdf(source):  # it was read and fitted already
            chosen = {key: value for key, value in chosen.items() if key in _OF_A_SAVED_FIT}
    defaults = {own[key].name: as_typed(file, key, value, own[key]) for key, value in chosen.items() if key in own}
    SETTINGS_FILE.set(file if defaults else "")
    return defaults


class PlainCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        own = {key_of(parameter): parameter for parameter in self.params}
        # A benchmark is of other data than the team's own.
        if SOURCE in own and self.name != "benchmark" and "--help" not in args and not ctx.resilient_parsing:
            given = self.make_parser(ctx).parse_args(list(args))[0]
            ctx.default_map = _defaults(
                ctx, own, {key: given[one.name] for key, one in own.items() if _is_given(given.get(one.name))}
            )
        return super().parse_args(ctx, args)

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class PlainGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


def example(arguments: str) -> dict[str, Any]:
    """For `app.command`."""
    return {"cls": PlainCommand, "epilog": f"Example: bayes-srgm {arguments}"}
