"""The earlier releases with which one is compared, when the team has set no target."""

import numpy as np

from bayes_srgm.components.field import Field
from bayes_srgm.components.field_priors import EarlierRelease
from bayes_srgm.readers.versions import kind_of_release

_MOST_COMPARED = 10
# Both bring new features. A patch is like neither.
_NEXT_BEST = {"major": "minor", "minor": "major"}


def like_releases(field: Field, version: str, weeks: float) -> list[EarlierRelease]:
    """The latest releases of this version's kind that have been out for so many weeks, oldest first.

    A version with no number is taken to be of the kind of the earlier release whose recent faults were nearest its own.
    """
    long_enough = [release for release in field.known.earlier if release.weeks >= weeks - 1e-6]
    numbered = [release for release in long_enough if kind_of_release(release.name)]
    if not numbered:
        return long_enough[-_MOST_COMPARED:]
    kind = kind_of_release(version)
    if not kind:
        nearest = min(reversed(numbered), key=lambda release: abs(np.log(release.recent / field.reference_recent)))
        kind = kind_of_release(nearest.name)
    alike = [release for release in numbered if kind_of_release(release.name) == kind]
    if not alike:
        alike = [release for release in numbered if kind_of_release(release.name) == _NEXT_BEST.get(kind)]
    return alike[-_MOST_COMPARED:]
