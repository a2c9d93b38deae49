"""Yes or no, and why. A false yes is the worst answer, so each thing that could give one must be ruled out."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_srgm.data.classes import not_milder
from bayes_srgm.data.faults import interval_length
from bayes_srgm.data.trend import RECENT_SHARE, recent_rate
from bayes_srgm.decisions.release_time import ReleaseTime, solve
from bayes_srgm.decisions.search import default_horizon
from bayes_srgm.decisions.targets import (
    FewOpen,
    LeastCost,
    LeastCostIfReliable,
    NoWorse,
    Reliable,
    Target,
    use_in_words,
)
from bayes_srgm.forecasting.outlook import Outlook
from bayes_srgm.wording import chance_in_words, figure, percent, plural

_NO_LONGER_PAYS = "More testing would cost more than the field faults that it would prevent."


def judged(target: Target, release: ReleaseTime, table: pd.DataFrame) -> tuple[bool, str]:
    ship, reason = _by_the_target(target, release, table)
    if not ship:
        return False, reason
    if doubt := _doubt(target):
        return False, doubt
    return True, " ".join([reason, *_left_out(target.outlook)])


def _by_the_target(target: Target, release: ReleaseTime, table: pd.DataFrame) -> tuple[bool, str]:
    outlook, data, now = target.outlook, release.data, table.iloc[0]
    if isinstance(target, FewOpen):  # what is open now is a matter of record
        count = plural(int(now["open"]), f"{outlook.kind}bug")
        return bool(
            now["open"] <= target.most
        ), f"The tracker has {count} open now, and the target is at most {target.most:,}."
    if (lagging := outlook.lagging) and not target.is_met_at_a_steady_rate(lagging):
        which = ", and ".join(part.words for part in lagging)
        which = which[0].upper() + which[1:]
        return False, f"{which} are not yet coming more slowly, so any fall in them would be the model's guess."
    due = release.best <= data.end
    if isinstance(target, LeastCostIfReliable):
        return _by_reliability_and_cost(target, release, table)
    if isinstance(target, LeastCost):
        return _by_cost(target, release, table)
    if isinstance(target, Reliable):
        due = _is_due_as_usual(target, release)
        if target.confidence is None:
            mean = float(outlook.reliability(outlook.now, target.length).mean())
            lapses = ", but it may fall again" if mean >= target.level and not due else ""
            return due, (
                f"The chance of no failure in {use_in_words(outlook, target.mission, target.field_use)} is "
                f"{percent(mean)}, where the target is {target.level * 100:g}%{lapses}."
            )
    met = now["chance"] >= target.sure
    asked = f"{'which meets' if met else 'short of'} the {target.sure * 100:g}% asked for"
    if met and not due:
        asked += ", but it may fall again"
    chance, escapes = chance_in_words(now["chance"]), plural(int(now["escapes"]), f"{outlook.kind}fault")
    if isinstance(target, NoWorse):
        return due, (
            f"About {escapes} would escape, against {target.most:,} from your usual earlier release. The chance that "
            f"this one is in worse shape is {percent(1 - now['chance'])}."
        )
    return due, f"About {escapes} would escape, and the chance of meeting the target is {chance}, {asked}."


def _is_due_as_usual(target: Target, release: ReleaseTime) -> bool:
    """Whether the time has come with no plan, and with no horizon that hides what follows."""
    data = release.data
    if target.outlook.plan.given or release.grid[-1] < default_horizon(data):
        release = solve(replace(target, outlook=target.outlook.unplanned()), {})
    return release.best <= data.end


def _by_reliability_and_cost(
    target: LeastCostIfReliable, release: ReleaseTime, table: pd.DataFrame
) -> tuple[bool, str]:
    constraint = target.constraint
    reliable_from = solve(constraint, {"horizon": float(release.grid[-1])})
    chance = constraint.chance(table["time"].to_numpy(), reliable_from.draws.to_numpy().ravel())
    is_reliable, of_reliability = _by_the_target(constraint, reliable_from, table.assign(chance=chance))
    if not is_reliable:
        return False, of_reliability
    is_cheapest, of_cost = _by_cost(target, release, table)
    return is_cheapest, f"{of_reliability} {of_cost}"


def _by_cost(target: LeastCost, release: ReleaseTime, table: pd.DataFrame) -> tuple[bool, str]:
    outlook, data, costs = target.outlook, target.outlook.data, target.costs
    if release.best > data.end:
        saved = table["expected_cost"].iloc[0] - table["expected_cost"].min()
        amount = f": it is expected to save {figure(saved)}" if saved > 0 else ""
        return False, f"More testing costs less than the field faults that it would prevent{amount}."
    if not _is_due_as_usual(target, release):
        return False, "Testing on at the recent pace would cost less than the field faults that it would prevent."
    if outlook.field:  # most of what testing finds would never have reached users, so its rate is no check
        return True, _NO_LONGER_PAYS
    given_back = 0.0  # a later release is retired later, and so meets the faults of that further time
    if costs.lifetime < np.inf:
        moment = 1e-4 * interval_length(data)
        retired = outlook.now + costs.lifetime * outlook.field_uses
        given_back = outlook.unplanned().used(None).expected_in_use(retired, moment).mean() / moment
    # A curve bends to a quiet spell too readily, so the plain recent rate must agree.
    rate = sum(recent_rate(part.counted).rate for part in outlook.parts)
    if rate * (costs.fix_in_field - costs.fix_in_test) - given_back * costs.fix_in_field >= costs.testing:
        return False, (
            f"The forecast favours stopping, but the last {percent(RECENT_SHARE)} of testing found "
            f"{figure(rate)} faults per {data.unit}, which still pays for itself."
        )
    return True, _NO_LONGER_PAYS


def _doubt(target: Target) -> str:
    """Why the figures that say yes cannot be trusted."""
    if any(part.data.about.incomplete for part in target.outlook.parts):
        return "The figures favour shipping, but the export says that it holds only some of the bugs."
    if any(part.posterior.uses_detections and not part.posterior.has_overlap for part in target.outlook.parts):
        return "The figures favour shipping, but no fault was found twice, so nothing shows that few are left."
    problems = [problem for part in target.outlook.parts for problem in part.posterior.problems]
    problems += target.outlook.field.known.learned_from.get("problems", ()) if target.outlook.field else ()
    if problems and not isinstance(target, FewOpen):
        return f"The figures favour shipping, but the fit failed its checks: {problems[0]}."
    return ""


def _left_out(outlook: Outlook) -> list[str]:
    """What a yes for some classes does not cover, though it is no milder."""
    if not outlook.severity:
        return []
    others: Counter[str] = Counter()
    for part in outlook.parts:
        assert part.data.bugs is not None
        still_open = part.data.bugs.open_counts()
        others.update({name: still_open[name] for name in not_milder(part.data.bugs, outlook.severity)})
    if not others:
        return []
    counts = [plural(count, f"{name} bug") for name, count in others.items() if count]
    said = [f"This does not count {' or '.join(others)} faults, which may be as bad or worse."]
    return [*said, f"Still open: {', '.join(counts)}."] if counts else said
