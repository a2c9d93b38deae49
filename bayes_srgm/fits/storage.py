"""The saved form of a fit: a netCDF tree whose root holds its settings as one JSON string."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_srgm import __version__
from bayes_srgm.data.about import About
from bayes_srgm.data.bugs import Bugs
from bayes_srgm.data.calendar import Calendar
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.detections import as_matrix
from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.data.faults import Data
from bayes_srgm.doubts import doubts_among, with_saved_doubts
from bayes_srgm.errors import DataError
from bayes_srgm.files import replacing
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.specification import Specification
from bayes_srgm.numerics.program import Arrays

FORMAT_VERSION = 4
CHECKED_DRAWS = 5
_SETTINGS = "bayes_srgm"
_VERSION = "bayes_srgm_format"
_LIBRARIES = ("pymc", "pytensor", "arviz", "nutpie", "numpy", "scipy", "pandas", "xarray")


def draws_group(arrays: Arrays, coords: Mapping[str, Any] | None = None) -> xr.Dataset:
    """A group of `idata`, from arrays that are chain by draw, and then by `coords`."""
    if not arrays:
        return xr.Dataset()
    dims = ("chain", "draw", *(coords or {}))
    chains, draws = next(iter(arrays.values())).shape[:2]
    variables = {name: (dims[: values.ndim], values.copy()) for name, values in arrays.items()}
    return xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(draws), **(coords or {})})


def group_arrays(group: xr.DataTree) -> Arrays:
    """A copy of each variable in a group of `idata`."""
    return {str(name): values.to_numpy().copy() for name, values in group.data_vars.items()}


def tree_of(groups: Mapping[str, Any], settings: Mapping[str, Any]) -> xr.DataTree:
    """The `idata` of some groups, with the settings and the format's number as its attributes."""
    versions = {"bayes-srgm": __version__} | {name: version(name) for name in _LIBRARIES}
    text = json.dumps({**settings, "versions": versions}, default=lambda value: np.asarray(value).tolist())
    tree = xr.DataTree.from_dict(dict(groups))
    tree.attrs = {_VERSION: FORMAT_VERSION, _SETTINGS: text}
    return tree


def settings_of(tree: xr.DataTree) -> dict[str, Any]:
    """The settings that a tree or a group holds."""
    return json.loads(tree.attrs[_SETTINGS])


def format_of(tree: xr.DataTree) -> int:
    """The number of the format in which a tree, or the tree that it is part of, was saved."""
    return int(tree.root.attrs[_VERSION])


def data_group(data: Data) -> xr.Dataset:
    """Users' own names go in the JSON attribute, since netCDF limits those of variables."""
    columns = {"failure_time": data.event_times}
    if isinstance(data, FaultCounts):
        columns = {"time": data.time, "faults": data.counts}
        beside = {"effort": data.effort, "new_code": data.new_code, "fixed": data.fixed}
        columns |= {name: values for name, values in beside.items() if values is not None}
        columns |= {f"covariate_{j}": values for j, values in enumerate(data.covariates.values())}
    fields = {"about": asdict(data.about), "end": data.end, "covariates": list(data.covariates)}
    fields["doubts"] = [doubt.to_dict() for doubt in doubts_among(data.about.warnings)]
    variables: dict[str, Any] = {name: ("row", x) for name, x in columns.items()}
    if data.detections is not None:
        variables["detections"] = (("fault", "row"), data.detections.astype(np.int8))
    if data.bugs and data.fixed is None:
        bugs = data.bugs.with_earlier()
        fields["classes"] = bugs.classes
        codes = None if bugs.severity is None else pd.Index(bugs.classes).get_indexer(bugs.severity)
        each = {"bug_reported": bugs.reported, "bug_resolved": bugs.resolved, "bug_severity": codes}
        variables |= {name: ("bug", x) for name, x in each.items() if x is not None}
    return xr.Dataset(variables, attrs={_SETTINGS: json.dumps(fields, default=str)})


def data_of(group: xr.DataTree) -> Data:
    """The fault data that a group of `idata` holds."""
    fields = settings_of(group)
    columns = group_arrays(group)
    dated = fields["about"].pop("calendar")
    fields["about"] |= {
        name: tuple(fields["about"].get(name, ())) for name in ("daily", "days_before", "unused_columns")
    }
    fields["about"]["warnings"] = with_saved_doubts(fields["about"].get("warnings", ()), fields.get("doubts"))
    fields["about"].pop("incomplete", None)  # which the warnings of formats 2 and 3 also say
    fields["about"] |= {
        name: tuple(map(tuple, fields["about"].get(name, ()))) for name in ("idle", "columns", "cycle_ends")
    }
    about = About(**fields["about"], calendar=dated and Calendar(pd.Timestamp(dated["origin"]), dated["period"]))
    if "failure_time" in columns:
        return FailureTimes(columns["failure_time"], fields["end"], about=about)
    covariates = {name: columns[f"covariate_{j}"] for j, name in enumerate(fields["covariates"])}
    # Each format only adds to the one before, whose files may have none of these.
    bugs = None
    if "bug_reported" in columns:
        classes = tuple(fields["classes"])
        severity = np.array(classes, dtype=object)[columns["bug_severity"]] if classes else None
        bugs = Bugs(columns["bug_reported"], columns.get("bug_resolved"), severity, classes).since(0)
    beside: dict[str, Any] = {name: columns.get(name) for name in ("effort", "new_code", "fixed")}
    data = FaultCounts(columns["faults"], columns["time"], covariates=covariates, about=about, bugs=bugs, **beside)
    if "detections" in columns:
        data.detections = as_matrix(columns["detections"] > 0)
    return data


def write_tree(tree: xr.DataTree, path: str | os.PathLike[str]) -> None:
    """Write `idata` as netCDF, so that an interruption leaves the old file whole."""
    packed = {
        node.path: {name: {"zlib": True} for name, values in node.data_vars.items() if values.size > 1000}
        for node in tree.subtree
    }
    with replacing(path) as partial:
        tree.to_netcdf(partial, engine="h5netcdf", encoding=packed)


def read_tree(path: str | os.PathLike[str]) -> xr.DataTree:
    """The whole `idata` of a saved fit, or a DataError."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise DataError(f"Cannot read {path}: there is no such file.")
    try:
        with xr.open_datatree(file, engine="h5netcdf") as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError):
        raise DataError(f"{path} is not a whole netCDF file: it is truncated, damaged or of another kind.") from None
    if _VERSION not in tree.attrs:
        raise DataError(f"{path} is a netCDF file, but not a fit saved by bayes-srgm.")
    if tree.attrs[_VERSION] > FORMAT_VERSION:
        raise DataError(
            f"{path} has format {tree.attrs[_VERSION]}, newer than this release's {FORMAT_VERSION}; upgrade bayes-srgm."
        )
    return tree


def densities(spec: Specification, draws: Arrays) -> np.ndarray:
    """The log-likelihood of the first few draws, by which `load` knows the model again."""
    first = {name: values[:CHECKED_DRAWS] for name, values in draws.items()}
    return Evaluator(replace(spec, law=spec.law.by_interval)).total_log_likelihood(first)
