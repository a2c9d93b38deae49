"""Several data sets, each under a name, from any of the ways in which a user lists them."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayes_srgm.data.faults import Data, require_data
from bayes_srgm.errors import DataError
from bayes_srgm.readers.bundled import load_dataset

type DataSets = Mapping[str, Data] | Sequence[Data | str]


def named_data(datasets: DataSets | Data | str) -> dict[str, Data]:
    """A string stands for a bundled set. Sets in a list take their own names, with numbers if any two are alike."""
    if isinstance(datasets, Mapping):
        names = [str(name) for name in datasets]
        members = list(datasets.values())
    else:
        listed: Any = datasets if isinstance(datasets, list | tuple) else [datasets]
        names = []
        members = [load_dataset(one) if isinstance(one, str) else one for one in listed]
    if not members:
        raise DataError("Give at least one data set.")
    for data in members:
        require_data(data)
    names = names or [data.about.name for data in members]
    if len(set(names)) < len(names):
        names = [f"{name} {number}" for number, name in enumerate(names, start=1)]
    return dict(zip(names, members, strict=True))
