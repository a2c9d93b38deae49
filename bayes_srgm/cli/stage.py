"""Whether a version is in testing or released, and the use of history that suits that."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bayes_srgm.cli.flags import every_version

if TYPE_CHECKING:
    from bayes_srgm.data.faults import Data


def knows_release_dates(data: "Data", reading: dict[str, Any]) -> bool:
    """Whether the flags or the export give the versions' dates of release."""
    from bayes_srgm.readers.read import RELEASE_DATES

    return "released" in reading or RELEASE_DATES in dict(data.about.columns)


def suited_to_its_stage(
    source: str, data: "Data", reading: dict[str, Any], arguments: dict[str, Any]
) -> tuple[str | None, dict[str, Any]]:
    """The name of the priors, and further arguments of the fit. The data's account of itself says which and why."""
    from bayes_srgm.components.field import is_in_the_field
    from bayes_srgm.fits.members import MEMBERS
    from bayes_srgm.learning.field_model import learn_field
    from bayes_srgm.priors.learned import SHIPPED

    def say(*notes: str) -> None:
        data.about = replace(data.about, understood="\n- ".join([data.about.understood, *notes]))

    if is_in_the_field(data):
        if arguments["model"] not in (None, "ensemble", *MEMBERS):
            say("taken as released, but this model has no priors for a released version")
            return None, {}
        say("taken as released, so the priors are those of released versions (--end goes back to its ship day)")
        return SHIPPED, {}
    versions = every_version(source, reading) if data.about.release and source != "-" else {}
    out = {name: one for name, one in versions.items() if name != data.about.release and not _is_unreleased(one)}
    field = learn_field(out, seed=arguments["seed"])
    if data.released is None:
        why = "it has no date of release"
    else:
        why = "the data does not run on past its release"
    say(f"taken as in testing, since {why}, so a field model says what would escape")
    return None, {"field": field}


def _is_unreleased(data: "Data") -> bool:
    return data.released is not None and data.released >= data.end
