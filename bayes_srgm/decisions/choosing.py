"""Which target a user's options ask for, and which stands in if they ask for none."""

from dataclasses import replace

import numpy as np

from bayes_srgm.components.recent_faults import weeks_a_unit
from bayes_srgm.data.cycles import CYCLES_COMPARED
from bayes_srgm.data.numbers import as_numbers
from bayes_srgm.decisions.baseline import like_releases
from bayes_srgm.decisions.cost_targets import CostTarget, ReliableCostTarget
from bayes_srgm.decisions.count_targets import BaselineTarget, EndlessTarget, NoTarget, OpenBugTarget, ResidualTarget
from bayes_srgm.decisions.options import DecisionOptions
from bayes_srgm.decisions.release_time import ReleaseTime
from bayes_srgm.decisions.reliability_target import ReliabilityTarget
from bayes_srgm.decisions.target import Target, usual_lifetime
from bayes_srgm.forecasting.module_sum import AnyForecaster
from bayes_srgm.wording import listing, option, percent

# With no target, at most these shares of the faults found may escape: for `release_time`, and for `decide`.
_DEFAULT_SHARE = 0.05
_PLACEHOLDER_SHARE = 0.1


def find_release_time(forecaster: AnyForecaster, options: DecisionOptions) -> ReleaseTime:
    """The time at which the target that the options ask for will be met, or else the default target."""
    forecaster = forecaster.with_field_use(options.field_use)
    if options.names_a_target:
        return _named_target(forecaster, options).release_time()
    if options.lifetime is None and not forecaster.reference.posterior.has_total:
        default: Target = ReliabilityTarget(forecaster, options)
    else:
        default = _share_of_those_found(forecaster, options, _DEFAULT_SHARE)
    return default.release_time(" (the default)")


def target_for_decision(forecaster: AnyForecaster, options: DecisionOptions) -> Target:
    """The target that the options ask for, or else a placeholder, which has a lifetime."""
    forecaster = forecaster.with_field_use(options.field_use)
    if options.names_a_target:
        return _named_target(forecaster, options)
    if options.lifetime is None:
        options = replace(options, lifetime=usual_lifetime(forecaster.reference))
    by_share = _share_of_those_found(forecaster, options, _PLACEHOLDER_SHARE)
    if forecaster.reference.flow:
        return _as_earlier_cycles(by_share)
    return _as_earlier_releases(by_share) or by_share


def _named_target(forecaster: AnyForecaster, options: DecisionOptions) -> Target:
    reference = forecaster.reference
    has_lifetime = options.lifetime is not None or getattr(options.costs, "lifetime", np.inf) < np.inf
    if reference.flow and not has_lifetime and (options.costs is not None or options.residual is not None):
        options = replace(options, lifetime=usual_lifetime(reference))
        if options.residual is not None and reference.data.about.usual_cycle is None:
            why = f"These bugs are not running out, so no limit on all of them is met. Give {option('lifetime')} too."
            return EndlessTarget(forecaster, options, options.residual, why=why)
    if options.costs is not None:
        kind = ReliableCostTarget if options.names_reliability else CostTarget
        return kind(forecaster, options)
    if options.open_faults is not None:
        most = int(as_numbers([options.open_faults], "open faults of the target")[0])
        return OpenBugTarget(forecaster, options, most)
    if options.residual is not None:
        most = int(as_numbers([options.residual], "residual faults of the target")[0])
        return ResidualTarget(forecaster, options, most)
    return ReliabilityTarget(forecaster, options)


def _share_of_those_found(forecaster: AnyForecaster, options: DecisionOptions, share: float) -> ResidualTarget:
    most = int(share * forecaster.found_so_far + 1e-9)
    return ResidualTarget(forecaster, options, most, f", which is {percent(share)} of those found")


def _as_earlier_releases(placeholder: ResidualTarget) -> BaselineTarget | None:
    """The middle one of the latest releases of its kind as the target, if a field model has any to compare with.

    Their escapes are known neither by severity nor by module.
    """
    forecaster = placeholder.forecaster
    reference = forecaster.reference
    is_part_of_release = len(forecaster.modules) < len(reference.posterior.modules_of_release)
    if not reference.field or reference.severity or is_part_of_release:
        return None
    weeks = placeholder.use * weeks_a_unit(reference.data)
    compared = like_releases(reference.field, reference.data.about.release, weeks)
    if not compared:
        return None
    names = listing([release.name for release in compared], len(compared))
    if len(compared) == 1:
        which = f"your release {names}"
    else:
        which = f"the middle one of your releases {names}"
    most = int(np.median([release.escaped_by(weeks) for release in compared]))
    return BaselineTarget(forecaster, placeholder.options, most, f", as from {which}", which)


def _as_earlier_cycles(placeholder: ResidualTarget) -> Target:
    """The middle one of the latest cycles as the target, each taken at its rate for the length that is asked about."""
    forecaster = placeholder.forecaster
    reference = forecaster.reference
    assert reference.flow is not None
    compared = reference.flow.known.earlier[-CYCLES_COMPARED:]
    if not compared or reference.severity or len(forecaster.modules) > 1:
        why = (
            f"There is no target, and nothing like this to compare with. Set one with {option('residual')} and "
            f"{option('lifetime')}, or with {option('open_faults')}."
        )
        return NoTarget(forecaster, placeholder.options, 0, why=why)
    weeks = placeholder.use * weeks_a_unit(reference.data)
    most = round(np.median([cycle.escaped[-1] / cycle.weeks * weeks for cycle in compared]))
    names = listing([cycle.name for cycle in compared], len(compared))
    which = f"the {'cycle' if len(compared) == 1 else 'middle one of the cycles'} after {names}"
    return BaselineTarget(forecaster, placeholder.options, most, f", as in {which}", which)
