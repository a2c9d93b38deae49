"""A team's source, target and options, stated once in bayes-srgm.toml or in pyproject.toml."""

import datetime as dt
import json
import re
import tomllib
from collections.abc import Collection, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from typer.core import TyperArgument

from bayes_srgm.errors import DataError, unknown_name

SETTINGS_FILE: ContextVar[str] = ContextVar("settings_file", default="")
"""The file from which the running command took any option."""
SOURCE = "source"
SNAPSHOT = "snapshot"
_OWN_FILE = "bayes-srgm.toml"
_SHARED_FILE = "pyproject.toml"
_TABLE = "bayes-srgm"
OUTPUTS = {"report", "save", "csv", "json", "markdown", "verbose", "gate"}
_TARGETS = (
    {"residual"},
    {"open-faults"},
    {"reliability", "mission"},
    {"cost-testing", "cost-fix", "cost-field", "cost-fixed"},
)


def find_settings() -> tuple[str, dict[str, Any]]:
    """The name and the contents of the settings file.

    Only the current folder is searched, so that no file elsewhere decides where a token goes.
    """
    for name in (_OWN_FILE, _SHARED_FILE):
        try:
            raw = Path(name).read_bytes()
            text = raw.decode(json.detect_encoding(raw)).replace("\r\n", "\n")  # PowerShell writes UTF-16
            if name == _SHARED_FILE and not re.search(rf"(?m)^[ \t]*\[?(tool\.)?[\"']?{_TABLE}[\"']?[ \t]*[].=]", text):
                continue
            tables = tomllib.loads(text)
        except FileNotFoundError:
            continue
        except UnicodeError:
            raise DataError(f"Cannot read {name}, whose encoding is not known; save it as UTF-8.") from None
        except (OSError, ValueError) as error:
            raise DataError(f"Cannot read {name}: {error}.") from None
        own = tables.get("tool", {}).get(_TABLE, tables if name == _OWN_FILE else {})
        return name, {key.replace("_", "-"): value for key, value in own.items()}
    return "", {}


def key_of(parameter: Any) -> str:
    """The key by which a settings file gives this option or argument."""
    if isinstance(parameter, TyperArgument):
        return SOURCE
    return parameter.opts[0].removeprefix("--")


def require_known_keys(file: str, settings: Mapping[str, Any], known: Collection[str]) -> None:
    """Raise a DataError if a settings file has an unknown key, or one that looks like a secret."""
    for key in settings:
        if re.search("token|password|secret|api-key", key):
            raise DataError(f"{file} must hold no {key}. A token comes from the tracker's usual environment variable.")
        if key not in known:
            raise unknown_name(f"key in {file}:", key, known)


def applying(
    settings: Mapping[str, Any], command: str, given: Collection[str], reading: Collection[str]
) -> dict[str, Any]:
    """The settings that suit a command, less those that its flags replace."""
    unsuited = set(given)
    if command != "analyze":  # its files are for its own results
        unsuited |= OUTPUTS | {"model"} if command == "compare" else OUTPUTS
    if command == "learn":
        unsuited |= {"release", "start", *(settings.keys() - {SOURCE, "seed", *reading})}
    if command in ("estimate", "goodness-of-fit"):  # the team's model and its options are for a posterior
        unsuited |= settings.keys() - {SOURCE, *reading}
    if any(kind.intersection(given) for kind in _TARGETS):
        unsuited |= {key for kind in _TARGETS if kind.isdisjoint(given) for key in kind}
    if {"json", "markdown"} & set(given):
        unsuited |= {"json", "markdown"}
    return {key: value for key, value in settings.items() if key not in unsuited}


def as_typed(file: str, key: str, value: Any, parameter: Any) -> Any:
    """A value of TOML, as the command line would give it."""
    if isinstance(value, Mapping):
        value = [f"{name}={one}" for name, own in value.items() for one in (own if isinstance(own, list) else [own])]
    if key == "release" and not isinstance(value, str):
        raise DataError(f"In {file}, put the release in quotation marks, since 1.10 and 1.1 are one number.")
    if getattr(parameter, "is_flag", False):
        if not isinstance(value, bool):
            raise DataError(f"In {file}, {key} must be true or false.")
        return value
    texts = [
        x.isoformat() if isinstance(x, dt.date) else str(x) for x in (value if isinstance(value, list) else [value])
    ]
    if parameter.multiple or parameter.nargs == -1:
        return texts
    return ",".join(texts)
