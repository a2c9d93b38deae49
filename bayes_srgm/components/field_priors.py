"""What is known of the faults that a team's users meet: priors for its next release, and the record behind them."""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from bayes_srgm.errors import DataError
from bayes_srgm.priors.prior import Prior
from bayes_srgm.saved_json import JsonFormat, write_json
from bayes_srgm.wording import listing, plural

FORMAT = JsonFormat(
    key="bayes_srgm_field",
    version=2,
    noun="field model",
    remedy="Make one with learn_field, or with the learn command.",
)
SHIPPED_FIELD = "shipped"
SHIPPED_FIELD_FILE = Path(__file__).with_name("shipped_field.json")
SHIPPED_FLOW_FILE = Path(__file__).with_name("shipped_flow.json")
WINDOWS = np.array([4.0, 8, 13, 26, 39, 52, 78, 104])
"""The weeks after release at which the reports are counted."""
FAMILIES = {
    "level": "LogNormal",
    "size_effect": "Normal",
    "within_reach": "LogitNormal",
    "time": "LogNormal",
    "shape": "LogNormal",
    "scatter": "LogNormal",
    "steadiness": "LogNormal",
}
OF_A_FLOW = ("level", "scatter")
"""The parameters that remain where the bugs name no versions, and come as one steady flow.

Size has no effect there, since a large project's flow goes on just as a small one's does.
"""


class Further(NamedTuple):
    """What further testing of a release would have found: by its growth model, or at its recent rate."""

    faults: float
    """The mean of those found in four more weeks."""
    power: float
    """The power of the time by which that mean grows."""
    variance: float
    """The variance of that mean, over its square."""


class EarlierRelease(NamedTuple):
    """What is on record of one released version: its testing, and what escaped."""

    name: str
    age: float
    """The weeks from its release to the last day of the record."""
    found: int
    recent: float
    further: Further
    weeks: float
    """The weeks of its time in the field that are on record."""
    escaped: tuple[int, ...]
    """The faults that had escaped by each of the windows' ends, or by `weeks` if that is sooner."""
    forecast: tuple[float, ...] = ()
    """The median and 90% interval of `escaped_by(26)`, from what was known on its ship day, if that was worked out."""

    def escaped_by(self, weeks: float) -> float:
        """The faults that had escaped so many weeks after release."""
        return float(np.interp(weeks, np.append(0, WINDOWS.clip(max=self.weeks)), [0, *self.escaped]))


@dataclass(frozen=True, repr=False, eq=False)
class FieldPriors:
    """The part of a field model that a fit needs, and that is saved. `FieldModel` describes its fields."""

    priors: Mapping[str, Prior]
    usual_recent: float
    wander: float
    earlier: tuple[EarlierRelease, ...]
    learned_from: Mapping[str, Any]

    @property
    def is_flow(self) -> bool:
        """Whether it is of a project's whole flow of bugs, and not of the bugs against one version."""
        return "within_reach" not in self.priors

    @property
    def weekly_effort(self) -> float | None:
        """The effort of a usual week of testing, if the earlier releases recorded any. Format 1 never has it."""
        return self.learned_from.get("weekly_effort")

    @property
    def verdict(self) -> str:
        """What it was learned from, and what was left out."""
        noun = "cycle" if self.is_flow else "release"
        sources = f"{plural(self.learned_from['other_releases'], noun)} of open-source projects"
        if self.earlier:
            sources = f"{plural(len(self.earlier), f'earlier {noun}')} of yours, pooled with {sources}"
        sentences = [
            f"The field model was learned from {sources}{'' if self.earlier else ', and from none of your own'}."
        ]
        left_out = self.learned_from.get("left_out", {})
        for why in dict.fromkeys(left_out.values()):
            sentences.append(
                f"Left out, with {why}: {listing([name for name in left_out if left_out[name] == why], 5)}."
            )
        return " ".join(sentences)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        fields = {
            "learned_from": copy.deepcopy(dict(self.learned_from)),
            "priors": {name: prior.to_dict() for name, prior in self.priors.items()},
            "usual_recent": self.usual_recent,
            "wander": self.wander,
            "earlier": [one._asdict() | {"further": one.further._asdict()} for one in self.earlier],
        }
        return FORMAT.stamped(fields)

    @property
    def text(self) -> str:
        """The same as JSON."""
        return json.dumps(self.to_dict(), ensure_ascii=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, which `field=` and `--field` take by its file's name.

        Parameters
        ----------
        path
            The file's name.
        """
        write_json(self.to_dict(), path, indent=1, ensure_ascii=False)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open what `save` wrote.

        Parameters
        ----------
        path
            The file's name.

        Returns
        -------
        FieldModel
            The same model.
        """
        return FORMAT.load(path, cls._of)

    @classmethod
    def _of(cls, fields: Mapping[str, Any]) -> Self:
        saved_priors = fields["priors"]
        priors = {
            name: Prior(FAMILIES[name], mu=saved_priors[name]["mu"], sigma=saved_priors[name]["sigma"])
            for name in (OF_A_FLOW if set(saved_priors) == set(OF_A_FLOW) else FAMILIES)
        }
        earlier = []
        for row in fields["earlier"]:
            nested = {
                "further": Further(**row["further"]),
                "escaped": tuple(row["escaped"]),
                "forecast": tuple(row["forecast"]),
            }
            earlier.append(EarlierRelease(**row | nested))
        about = {**fields["learned_from"], "other_releases": int(fields["learned_from"]["other_releases"])}
        return cls(priors, float(fields["usual_recent"]), float(fields["wander"]), tuple(earlier), about)


def shipped_field(*, of_flow: bool = False) -> FieldPriors:
    """The field model that comes with the package, learned from open-source projects: of a version, or of a flow."""
    return FieldPriors.load(SHIPPED_FLOW_FILE if of_flow else SHIPPED_FIELD_FILE)


def field_priors(given: object, *, of_cycle: bool = False) -> FieldPriors:
    """The field model that the option `field` names, as a copy that no later edit of the user's can reach."""
    if isinstance(given, FieldPriors):
        about = copy.deepcopy(given.learned_from)
        return FieldPriors(dict(given.priors), given.usual_recent, given.wander, given.earlier, about)
    if given is True or given is np.True_ or (isinstance(given, str) and given == SHIPPED_FIELD):
        return shipped_field(of_flow=of_cycle)
    if isinstance(given, str | os.PathLike):
        return FieldPriors.load(given)
    if isinstance(given, Mapping):
        return FORMAT.parse(given, FieldPriors._of)
    raise DataError(
        f"field takes what learn_field gave, the name of its file, or True for the shipped one; got {given!r}."
    )
