"""Finished replicates of a study, one JSON line each, so that an interrupted one resumes."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bayes_srgm.errors import DataError
from bayes_srgm.numerics.seeds import settled_seed
from bayes_srgm.validation.fingerprint import fingerprint


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return value.to_dict()
    return np.asarray(value).tolist()


class Checkpoint:
    """The finished pieces of a study or a benchmark, in memory and in a file.

    With no path, results are only kept in memory. With no seed, that of the file is taken.

    `code` holds, by name, whatever may contain the user's own code. A file that other code wrote is refused.
    """

    def __init__(
        self, path: str | os.PathLike[str] | None, settings: dict[str, Any], seed: int | None, code: Mapping[str, Any]
    ) -> None:
        self._path = None if path is None else Path(path).expanduser()
        self.done: dict[int, Any] = {}
        self.seed = settled_seed(seed)
        settings = json.loads(json.dumps(settings, default=_plain))
        self._code = {name: fingerprint(value) for name, value in code.items()} if self._path else {}
        if self._path and self._path.is_file() and self._path.stat().st_size:
            self._resume(self._path, settings, seed)
        else:
            self._append({"study": settings, "seed": self.seed, "code": self._code})

    def _resume(self, path: Path, settings: dict[str, Any], seed: int | None) -> None:
        whole, _, _torn = path.read_bytes().rpartition(b"\n")
        try:
            header, *entries = map(json.loads, whole.split(b"\n"))
            theirs = header["study"]
            self.seed = header["seed"]
            their_code = dict(header.get("code", {}))
            self.done = {entry["replicate"]: entry["rows"] for entry in entries}
        except (ValueError, KeyError, TypeError):
            raise DataError(f"{path} is not a study's checkpoint; name another file.") from None
        changed = [name for name in settings if theirs.get(name) != settings[name]]
        if seed not in (None, self.seed):
            changed.append("seed")
        if changed:
            raise DataError(f"{path} belongs to a study with other settings ({', '.join(changed)}); name another file.")
        rewritten = [name for name, digest in self._code.items() if their_code.get(name, "") != digest]
        if rewritten:
            raise DataError(
                f"The code of {', '.join(rewritten)} has changed since {path} was written, so its scores no longer "
                "hold; name another file."
            )
        os.truncate(path, len(whole) + 1)

    def add(self, replicate: int, rows: Any) -> None:
        """Keep the rows of one finished piece."""
        self.done[replicate] = rows
        self._append({"replicate": replicate, "rows": rows})

    def _append(self, entry: dict[str, Any]) -> None:
        if self._path:
            try:
                with self._path.open("a", encoding="utf-8") as file:
                    file.write(json.dumps(entry, default=_plain) + "\n")
            except OSError as error:
                raise DataError(f"Cannot write {self._path}: {error.strerror}.") from None
