"""From an export to the fit that suits it: a test phase, a version, or a project that never stops.

The command takes this route too.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any

from bayes_srgm.components.field import Field, is_in_the_field
from bayes_srgm.components.field_priors import field_priors, shipped_field
from bayes_srgm.components.registry import UNLESS_ASKED_FOR
from bayes_srgm.curves.registry import Model
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.cycles import coming_cycle, earlier_cycles, never_stops
from bayes_srgm.data.faults import Data
from bayes_srgm.errors import DataError, FitWarning, warn
from bayes_srgm.fits.ensemble import Ensemble
from bayes_srgm.fits.members import MEMBERS, MOST_INTERVALS
from bayes_srgm.fits.recipe import Recipe
from bayes_srgm.fits.single import Fit
from bayes_srgm.laws.registry import FOR_THE_ENSEMBLE, Likelihood
from bayes_srgm.learning.field_model import CURVE_OF_A_FLOW, learn_field
from bayes_srgm.learning.learn import learn_priors
from bayes_srgm.model.specification import Priors
from bayes_srgm.parallel import slow_work
from bayes_srgm.priors.learned import SHIPPED, learned_priors
from bayes_srgm.priors.prior import Prior
from bayes_srgm.readers.arguments import ReadArguments
from bayes_srgm.readers.bundled import read_file_or_dataset
from bayes_srgm.readers.dating import RELEASE_DATES
from bayes_srgm.readers.read import read_groups
from bayes_srgm.readers.release_dates import is_one_time
from bayes_srgm.readers.versions import is_prerelease_of
from bayes_srgm.trackers.snapshot import fetched, is_address
from bayes_srgm.wording import option

EARLIER = "earlier"
"""The name of the priors that are learned from the export's earlier versions."""


def analyze(
    source: Any,
    model: Model | None = None,
    likelihood: Likelihood | None = None,
    priors: Priors = None,
    *,
    seed: int | None = 1,
    **options: Any,
) -> Fit | Ensemble:
    """The fit that `bayes-srgm analyze` would make of a file, with what the versions' dates of release allow.

    A version in testing gets a field model, learned from the versions that were already out. One that is released gets
    the priors for released versions. Bugs with no affected versions are cut into cycles at the releases, and the fit is
    of the cycle so far. With no dates of release, an export of years that has not died down is taken as a steady flow.
    Naming `priors` or `field` makes that choice yourself.

    Parameters
    ----------
    source
        Whatever `read` takes, or the name of a bundled data set.
    model
        A name from `models()`, or a Curve; by default, the ensemble.
    likelihood
        A likelihood's name, or a Law.
    priors
        As for `fit`; or "earlier", to learn them from the export's earlier versions.
    seed
        The same seed gives the same result. The default is the command's.
    **options
        The options of `read`, such as `release`, `released` and `end`, and those of `fit`.

    Returns
    -------
    Fit or Ensemble
        Its `data.about.understood` says which stage the version was taken to be in.

    Examples
    --------
    >>> srgm.analyze("ohba").data.total
    328
    """
    reading = {
        name: value
        for name, value in options.items()
        if name in ReadArguments.__annotations__ and not _is_switch(name, value)
    }
    options = {name: value for name, value in options.items() if name not in reading}
    if reading.get("covariates"):
        options["covariates"] = True
    if is_address(source):  # once, however often it is read
        source = fetched(source, reading.get("tracker"), reading.get("query"))
    data = read_file_or_dataset(source, reading)
    arguments = {"model": model, "likelihood": likelihood, "priors": priors, "seed": seed, **options}
    with slow_work("Fitting") as step:
        result = fit_with(*Export(source, reading, data).suited(arguments), step)
    warn(*result.warnings)
    return result


def _is_switch(name: str, value: Any) -> bool:
    """Whether an option that both `read` and `fit` know turns a component on or off, and so names no column."""
    return name in ("covariates", "new_code") and isinstance(value, bool)


def fit_with(data: Data, arguments: Mapping[str, Any], step: Callable[[str], None]) -> Fit | Ensemble:
    """The fit that some keyword arguments of `fit` ask for. The caller reports its warnings."""
    options = dict(arguments)
    model, likelihood, priors, seed = (options.pop(name, None) for name in ("model", "likelihood", "priors", "seed"))
    return Recipe.of(model, likelihood, priors, seed, options).fit(data, step)


def _as_a_flow(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments with one curve in place of the ensemble, since a flow's forecast does not rest on its curve."""
    if arguments.get("model") is not None:
        return dict(arguments)
    given = {name: value for name, value in arguments.items() if value is not None}
    usual = {"model": CURVE_OF_A_FLOW, "likelihood": FOR_THE_ENSEMBLE, "intervals": MOST_INTERVALS, **UNLESS_ASKED_FOR}
    return {**arguments, **usual, **given}


@dataclass(frozen=True)
class Export:
    """The data of one version, with the source and the options from which its other versions can be read."""

    source: Any
    reading: Mapping[str, Any]
    data: Data
    own_priors: Mapping[str, Prior] = field(default_factory=dict)
    """Priors for single parameters, which take the place of those in any named set."""

    def suited(self, arguments: Mapping[str, Any]) -> tuple[Data, dict[str, Any]]:
        """The data to fit, and some keyword arguments of `fit` with the priors or the field model that suit it."""
        data = self.data
        suited = dict(arguments)
        named = suited.get("priors")
        own = dict(self.own_priors)
        if isinstance(named, Mapping) and not learned_priors(named):
            own |= named
            named = None
        field_given = suited.get(Field.name)
        is_left_to_us = named is None and field_given is None
        if isinstance(data, FaultCounts) and data.about.cycle_ends and (is_left_to_us or self._names_flow(field_given)):
            if is_left_to_us:
                cycles = earlier_cycles(data)
                suited[Field.name] = learn_field(cycles, seed=suited["seed"]) if cycles else True
            data = coming_cycle(data)
            suited = _as_a_flow(suited)
        elif is_left_to_us and not own and self._is_endless(suited):
            self._say(
                f"taken as a steady flow, since it spans years and has not died down ({option('start')} changes that)"
            )
            suited = _as_a_flow(suited | {Field.name: shipped_field(of_flow=True)})
        elif is_left_to_us and self._knows_release_dates:
            if is_in_the_field(self.data):
                named = self._priors_of_released_version(suited.get("model"))
            else:
                suited[Field.name] = self._field_model(suited["seed"])
        if isinstance(named, str) and named == EARLIER:
            named = self._priors_of_earlier_versions(suited["seed"])
        learned = learned_priors(named)
        if learned and own:
            named = replace(learned, overrides=own)
        return data, suited | {"priors": own if named is None else named}

    def _names_flow(self, given: Any) -> bool:
        """Whether the user's own choice of field model is one for cycles."""
        return given is not None and given is not False and field_priors(given, of_cycle=True).is_flow

    def _is_endless(self, arguments: Mapping[str, Any]) -> bool:
        """Whether the export is a whole project's, and nothing that the user gave makes it one test phase."""
        is_narrowed = self.reading.get("start") is not None or self.data.about.release or self.data.released is not None
        return not is_narrowed and arguments.get("model") is None and never_stops(self.data)

    @property
    def _knows_release_dates(self) -> bool:
        if not self.data.about.release:  # so a list can only be one of cycles
            return self.data.released is not None
        return self.reading.get("released") is not None or RELEASE_DATES in dict(self.data.about.columns)

    def _say(self, note: str) -> None:
        self.data.about = replace(self.data.about, understood=f"{self.data.about.understood}\n- {note}")

    def _priors_of_released_version(self, model: Model | None) -> str | None:
        if model not in (None, "ensemble", *MEMBERS):
            self._say("taken as released, but this model has no priors for a released version")
            return None
        self._say(
            f"taken as released, so the priors are those of released versions ({option('end')} goes back to its "
            "ship day)"
        )
        return SHIPPED

    def _field_model(self, seed: int | None) -> Any:
        versions = self._every_version() if self._has_other_versions else {}
        out = {
            name: version
            for name, version in versions.items()
            if name != self.data.about.release
            and not (version.released is None and is_prerelease_of(name, self.data.about.release))
            and (version.released is None or version.released < version.end)
        }
        if self.data.released is None:
            why = "it has no date of release"
        else:
            why = "the data does not run on past its release"
        self._say(f"taken as in testing, since {why}, so a field model says what would escape")
        return learn_field(out, seed=seed)

    def _priors_of_earlier_versions(self, seed: int | None) -> Any:
        if not self._has_other_versions:
            raise DataError(
                f"{option('priors', EARLIER)} needs a file that holds the whole export, and {option('release')}."
            )
        versions = self._every_version().items()
        earlier = dict(takewhile(lambda pair: pair[0] != self.data.about.release, versions))
        return learn_priors(earlier, SHIPPED, seed=seed)

    @property
    def _has_other_versions(self) -> bool:
        """Whether the data is one version of a source that can be read again, as a pipe cannot."""
        if not self.data.about.release:
            return False
        if isinstance(self.source, str):
            return self.source != "-"
        return not hasattr(self.source, "seekable") or self.source.seekable()

    def _every_version(self) -> dict[str, Data]:
        """The data of each version, in order. All end on the same day, so they hold nothing that was not on record."""
        options: dict[str, Any] = {name: x for name, x in self.reading.items() if name not in ("release", "start")}
        if is_one_time(options.get("released")):  # which is the date of one version alone
            options.pop("released", None)
        if hasattr(self.source, "seekable"):
            self.source.seek(0)
        with warnings.catch_warnings(action="ignore", category=FitWarning):  # the version's own data has them
            return read_groups(self.source, **options)
