"""The JSON files that the package saves: learned priors, field models and snapshots. Each states its format."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayes_srgm.errors import DataError
from bayes_srgm.files import replacing


@dataclass(frozen=True, kw_only=True)
class JsonFormat:
    """One kind of saved JSON file."""

    key: str
    """The key under which a file holds the number of its format."""
    version: int
    """The number that this release writes, and the newest that it reads."""
    noun: str
    remedy: str
    """The sentence that says how to come by a whole one."""
    most_bytes: int = 5_000_000

    def stamped(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        """The fields, after the number of the format."""
        return {self.key: self.version, **fields}

    def parse[Result](self, document: Any, build: Callable[[Mapping[str, Any]], Result]) -> Result:
        """What `build` makes of a document, or a DataError if that is of another kind, too new or damaged."""
        if not isinstance(document, Mapping) or not isinstance(document.get(self.key), int):
            raise DataError(f"This is no {self.noun}. {self.remedy}")
        if document[self.key] > self.version:
            raise DataError(
                f"This {self.noun} has format {document[self.key]}, newer than this release's {self.version}; "
                "upgrade bayes-srgm."
            )
        try:
            return build(document)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise DataError(
                f"This {self.noun} is damaged: part of it is missing or unreadable ({error}). {self.remedy}"
            ) from None

    def load[Result](self, path: str | os.PathLike[str], build: Callable[[Mapping[str, Any]], Result]) -> Result:
        """The same as `parse`, from a file."""
        try:
            with Path(path).expanduser().open("rb") as stream:
                document = json.loads(stream.read(self.most_bytes))
        except OSError as error:
            raise DataError(f"Cannot read the {self.noun} {path}: {error.strerror}.") from None
        except (ValueError, RecursionError):
            raise DataError(f"{path} is not whole JSON, so it is no {self.noun}. {self.remedy}") from None
        try:
            return self.parse(document, build)
        except DataError as error:
            raise DataError(f"{path}: {error}") from None


def write_json(document: Mapping[str, Any], path: str | os.PathLike[str], **layout: Any) -> None:
    """Write a document so that an interruption leaves the old file whole. `layout` is as for `json.dumps`."""
    with replacing(path) as partial:
        partial.write_text(json.dumps(document, **layout) + "\n", encoding="utf-8")
