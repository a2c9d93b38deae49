"""Opening a saved fit."""

import os
from dataclasses import replace
from typing import Any

import xarray as xr

from bayes_srgm.curves.prior import Prior
from bayes_srgm.curves.registry import is_known
from bayes_srgm.errors import DataError
from bayes_srgm.fits.ensemble import Ensemble
from bayes_srgm.fits.pooled import Releases
from bayes_srgm.fits.single import Fit
from bayes_srgm.fits.storage import data_of, group_arrays, read_tree, settings_of
from bayes_srgm.inference.sampling import Draws, Sampling
from bayes_srgm.laws.known import all_laws
from bayes_srgm.model.specification import specify

_ANSWERS = ("total_faults", "residual_faults")


def load(path: str | os.PathLike[str]) -> Fit | Ensemble | Releases:
    """Open a fit that `save` wrote. A curve or a law of your own must be registered first.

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
        draws = _draws(tree, "nuts")
        result = Releases(fits, draws, settings["sizes"], Sampling(**settings["sampling"]))  # type: ignore[arg-type]
    else:
        if settings["kind"] == "ensemble":
            members = {own["model"]: _fit(tree, tree[f"members/{j}"], own) for j, own in enumerate(settings["members"])}
            sampling = Sampling(**settings["sampling"])
            result = Ensemble(data_of(tree["constant_data"]), members, settings["failed"], sampling)
        else:
            result = _fit(tree, tree, settings)
        if result.has_total:
            # The saved counts stand, whatever a later NumPy would draw from the same seed.
            result.residual_draws = tree["posterior"]["residual_faults"].to_numpy().ravel()
    result.idata = tree
    return result


def _draws(node: Any, sampler: str, fallback: str = "") -> Draws:
    posterior = {name: values for name, values in group_arrays(node["posterior"]).items() if name not in _ANSWERS}
    return Draws(posterior, group_arrays(node["sample_stats"]), sampler, fallback)


def _fit(root: Any, node: xr.DataTree, settings: dict[str, Any]) -> Fit:
    if not is_known(settings["model"]):
        raise DataError(f"This fit uses the curve {settings['model']!r}; define it and call register() before load().")
    if settings["likelihood"] not in all_laws():
        raise DataError(
            f"This fit uses the law {settings['likelihood']!r}; define it and call register() before load()."
        )
    priors = {name: Prior.from_dict(fields) for name, fields in settings["priors"].items()}
    spec = specify(
        data_of(root["fitted_data"]), settings["model"], settings["likelihood"], priors, **settings["options"]
    )
    draws = _draws(node, settings["sampler"], settings["fallback"])
    diagnosis = replace(draws.diagnose(spec), inherited=tuple(settings["inherited"]))
    return Fit(data_of(root["constant_data"]), spec, draws, Sampling(**settings["sampling"]), diagnosis)
