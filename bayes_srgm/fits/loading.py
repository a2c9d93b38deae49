"""Opening a saved fit."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayes_srgm.components.field import field_among
from bayes_srgm.components.recent_faults import RECENT_WEEKS, mean_recent_faults
from bayes_srgm.components.registry import UNLESS_ASKED_FOR, all_components
from bayes_srgm.curves.registry import is_known
from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError
from bayes_srgm.fits.ensemble import Ensemble
from bayes_srgm.fits.pooled import Releases
from bayes_srgm.fits.single import Fit
from bayes_srgm.fits.storage import CHECKED_DRAWS, data_of, densities, format_of, group_arrays, read_tree, settings_of
from bayes_srgm.forecasting.backlog import with_pace
from bayes_srgm.inference.sampling import Draws, Sampling, with_prior_only
from bayes_srgm.laws.registry import all_laws
from bayes_srgm.model.evaluation import Evaluator
from bayes_srgm.model.factory import MEMBER
from bayes_srgm.model.specification import Specification, specify_as_merged
from bayes_srgm.priors.learned import Origin
from bayes_srgm.priors.prior import Prior
from bayes_srgm.wording import option

_ANSWERS = ("total_faults", "residual_faults")
_RECOUNTED = (
    "This fit was saved when a short or thin record of testing counted as one with few faults. Its escapes and "
    "decisions are worked out anew, but its total and residual faults are as saved, and too low. Fit it again."
)


def load(path: str | os.PathLike[str]) -> Fit | Ensemble | Releases:
    """Open a fit that `save` wrote. A curve, a law or a component of your own must be registered first.

    Parameters
    ----------
    path
        The file's name.

    Returns
    -------
    Fit, Ensemble or Releases
        Whichever was saved.
    """
    tree = read_tree(path)
    try:
        return _rebuild(tree)
    except DataError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise DataError(f"{path} is damaged: part of the saved fit is missing or unreadable ({error}).") from None


def _rebuild(tree: Any) -> Fit | Ensemble | Releases:
    settings = settings_of(tree)
    result: Fit | Ensemble | Releases
    if settings["kind"] == "releases":
        fits = {name: _rebuild(tree[f"releases/{j}"]) for j, name in enumerate(settings["names"])}
        draws = _draws(tree, settings.get("sampler", "nuts"), settings.get("fallback", ""))
        result = Releases(fits, draws, settings["sizes"], Sampling(**settings["sampling"]), _priors(settings))  # type: ignore[arg-type]
    else:
        if settings["kind"] == "ensemble":
            members = {
                own["model"]: _fit(tree, tree[f"members/{j}"], own, j) for j, own in enumerate(settings["members"])
            }
            sampling = Sampling(**settings["sampling"])
            picks = tree["sample_stats"][MEMBER].to_numpy() if settings.get("picked") else None
            data = data_of(tree["constant_data"])
            result = Ensemble(data, members, settings["failed"], sampling, settings.get("weights"), picks)
        else:
            result = _fit(tree, tree, settings)
        if "fixing" in tree.children:
            fixing = _draws(tree["fixing"], "importance" if "source" in tree["fixing/sample_stats"] else "nuts")
            if "pace" not in fixing.posterior:  # before format 4, it was drawn anew with each forecast
                fixing = with_pace(fixing, result.data, {}, result.sampling)
            result.posterior.fixing = fixing
        if result.has_total:
            # The saved counts stand, whatever a later NumPy would draw from the same seed.
            result.posterior.residual = tree["posterior"]["residual_faults"].to_numpy().flatten()
    result.idata = tree
    return result


def _priors(settings: dict[str, Any], key: str = "priors") -> dict[str, Prior]:
    return {name: Prior.from_dict(fields) for name, fields in settings.get(key, {}).items()}


def _draws(node: Any, sampler: str, fallback: str = "") -> Draws:
    posterior = {name: values for name, values in group_arrays(node["posterior"]).items() if name not in _ANSWERS}
    return Draws(posterior, group_arrays(node["sample_stats"]), sampler, fallback)


def _fit(root: Any, node: xr.DataTree, settings: dict[str, Any], member: int | None = None) -> Fit:
    if not is_known(settings["model"]):
        raise DataError(f"This fit uses the curve {settings['model']!r}; define it and call register() before load().")
    if settings["likelihood"] not in all_laws():
        raise DataError(
            f"This fit uses the law {settings['likelihood']!r}; define it and call register() before load()."
        )
    variable = [name for name in settings.get("components", ()) if name not in all_components()]
    if variable:
        raise DataError(f"This fit uses the component {variable[0]!r}; define it and call register() before load().")
    data = data_of(root["fitted_data"])
    try:
        options = UNLESS_ASKED_FOR | settings["options"]
        spec = specify_as_merged(data, settings["model"], settings["likelihood"], _priors(settings), options)
    except DataError as error:
        raise _another_model(settings, str(error).split(".")[0]) from None
    origin = settings.get("origin")
    if origin:
        spec = replace(spec, origin=Origin(origin["words"], tuple(origin["warnings"]), origin["priors"]))
    draws = _draws(node, settings["sampler"], settings["fallback"])
    if field_among(spec.curve.components) and "field_size_effect" not in draws.posterior:  # before format 4
        draws = with_prior_only(spec, draws, Sampling(**settings["sampling"]))
    draws = _checked(root, spec, draws, settings, member)
    given = data_of(root["constant_data"])
    spec = replace(spec, bug_priors=_priors(settings, "bug_priors"))
    if "components" not in settings:
        draws = replace(draws, fallback=" ".join([draws.fallback, *_corrected_since(given, spec, member)]).strip())
    if _has_old_recent_count(root, spec, given):
        draws = replace(draws, fallback=f"{draws.fallback} {_RECOUNTED}".strip())
    diagnosis = replace(draws.diagnose(spec), inherited=tuple(settings["inherited"]))
    return Fit(given, spec, draws, Sampling(**settings["sampling"]), diagnosis)


def _has_old_recent_count(tree: Any, spec: Specification, data: Data) -> bool:
    """Whether a field model's answers were saved when the recent faults were a plain count, which differs here."""
    field = field_among(spec.curve.components)
    if field is None or format_of(tree) >= 4:
        return False
    is_short = field.tested_weeks(data).so_far < RECENT_WEEKS - 1e-6
    return is_short or not np.isclose(mean_recent_faults([data], None), field.reference_recent)


def _corrected_since(data: Data, spec: Specification, member: int | None) -> list[str]:
    """What a fit of format 1 or 2 lacks. It keeps its draws."""
    sentences = []
    if member is not None and not spec.origin.words:
        sentences.append(
            "This fit was saved before a second wave of faults was part of the model, so its answers leave one out. "
            f"Fit it again, or ask with {option('second_wave', True)}."
        )
    if data.idle:
        sentences.append("This fit was saved when intervals with no effort counted as evidence; fit it again.")
    return sentences


def _another_model(settings: dict[str, Any], evidence: str) -> DataError:
    return DataError(
        f"This fit was made with another formula than the one now called {settings['model']!r} under the "
        f"{settings['likelihood']} likelihood ({evidence}). If the curve, the law or a component is your own, "
        "register the one that was fitted before load(); one that borrowed a built-in name must be renamed and fitted "
        "again."
    )


def _checked(root: Any, spec: Specification, draws: Draws, settings: dict[str, Any], member: int | None) -> Draws:
    """A file holds no code, so the model that its names give today must give the densities that were saved."""
    missing = [name for name in spec.free_variables if name not in draws.posterior]
    if missing:
        raise _another_model(settings, f"it has no draws of {missing[0]}")
    first = {name: values[:CHECKED_DRAWS] for name, values in draws.flat.items()}
    evaluator = Evaluator(replace(spec, law=spec.law.by_interval))
    saved = settings.get("densities")
    ours = densities(spec, first)
    moved_from_zero = saved is None and isinstance(spec.data, FailureTimes) and not spec.data.times[0]
    if saved is None and "log_likelihood" in root.children and not moved_from_zero:
        terms = next(iter(root["log_likelihood"].data_vars.values())).to_numpy()[0]
        saved = terms[slice(None) if member is None else root["sample_stats"][MEMBER].to_numpy()[0] == member].sum(
            axis=1
        )
    elif saved is None:
        # The first release left densities out of very large files. Whatever follows from the parameters stands in.
        follows = evaluator.completed({name: first[name] for name in evaluator.free_names})
        saved, ours = (np.ravel([values[name] for name in follows]) for values in (first, follows))
    size = min(len(saved), len(ours))
    if not np.allclose(saved[:size], ours[:size], rtol=1e-6, atol=1e-6):
        raise _another_model(settings, "it gives the saved draws other densities")
    stale = "This fit was saved when a failure at time 0 could distort the curve; fit it again."
    if moved_from_zero and not spec.law.cumulative:
        return replace(draws, fallback=stale)
    return draws
