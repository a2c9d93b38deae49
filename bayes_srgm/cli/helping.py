"""Commands whose help shows no Python types, and ends in an example."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _without_types(parameters: list[Any]) -> list[Any]:
    """Typer would print `<bool>` beside each flag, and `<list[str]>` beside DATA."""
    for parameter in parameters:
        if parameter.param_type_name == "argument" or not parameter.metavar:
            parameter.display_type_rich = lambda ctx: None
    return parameters


class PlainCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class PlainGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


def example(arguments: str) -> dict[str, Any]:
    """For `app.command`."""
    return {"cls": PlainCommand, "epilog": f"Example: bayes-srgm {arguments}"}
