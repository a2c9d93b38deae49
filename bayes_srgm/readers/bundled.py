"""The bundled data sets."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_srgm.data.faults import Data
from bayes_srgm.errors import require_known, unknown_name
from bayes_srgm.readers.read import read

# A checkout keeps the files in its top-level data/; the wheel carries that folder as bundled/.
_IN_WHEEL = Path(__file__).parents[1] / "data" / "bundled"
_FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "data"


def dataset_files() -> dict[str, Path]:
    """The file of each bundled data set, by its name."""
    paths = sorted(_FOLDER.glob("*.csv")) + sorted(_FOLDER.glob("*/*.csv"))
    return {"-".join(path.relative_to(_FOLDER).with_suffix("").parts): path for path in paths}


def load_dataset(name: str) -> Data:
    """A bundled data set.

    Parameters
    ----------
    name
        A name from `datasets()`.

    Returns
    -------
    FaultCounts or FailureTimes
        With its source in `about`.
    """
    files = dataset_files()
    require_known("data set", name, files)
    sources = tomllib.loads((_FOLDER / "sources.toml").read_text(encoding="utf-8"))
    entry = sources.get(name) or sources[files[name].parent.name]
    data = read(files[name])
    data.about = replace(data.about, unit=data.about.unit or entry["unit"])
    data.about = replace(
        data.about,
        name=name,
        understood=f"{data.describe()}. {entry['about']}.",
        source=entry["source"],
        known_total=entry.get("known_total"),
    )
    return data


def datasets() -> pd.DataFrame:
    """The bundled data sets, with their sources."""
    loaded = [load_dataset(name).about for name in dataset_files()]
    return pd.DataFrame([{"name": a.name, "data": a.understood, "source": a.source} for a in loaded])


def read_file_or_dataset(source: Any, options: Mapping[str, Any]) -> Data:
    """The data of a source that `read` takes, or of a bundled set. A file wins over a set of the same name."""
    is_bare_name = isinstance(source, str) and source != "-" and re.fullmatch(r"[\w-]{1,100}", source)
    if not is_bare_name or Path(source).is_file():
        return read(source, **options)
    if source not in dataset_files():
        raise unknown_name("file or data set", source, dataset_files())
    if options:
        return read(dataset_files()[source], **options)
    return load_dataset(source)
