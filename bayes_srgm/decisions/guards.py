"""What stands between a target's figures and the advice to ship. A false yes is the worst answer."""

from collections import Counter

import pandas as pd

from bayes_srgm.data.exposure import busiest_over_recent
from bayes_srgm.data.severity import not_milder, open_in_words
from bayes_srgm.decisions.release_time import ReleaseTime
from bayes_srgm.decisions.target import Target, Verdict
from bayes_srgm.doubts import KINDS, Doubt
from bayes_srgm.wording import listing, noun_for, option


def guarded_verdict(target: Target, release: ReleaseTime, table: pd.DataFrame) -> tuple[Verdict, tuple[Doubt, ...]]:
    """Whether to ship now, and the doubts that bear on that, accepted or not.

    A lack of growth and thin testing are doubts only where the figures say yes.
    """
    verdict = target.judge(release, table)
    accepted = target.options.accept
    no_growth = _no_growth(target)
    doubts = [doubt for doubt in target.forecaster.doubts if target.rests_on in KINDS[doubt.name].flatters]
    if verdict.ship:
        doubts += [*no_growth, *_thin_testing(target, table)]
    standing = [doubt for doubt in doubts if doubt.name not in accepted]
    if not verdict.ship:
        reason = no_growth[0].seen if no_growth and no_growth[0].name not in accepted else verdict.reason
        besides = [f"Besides, {_stand(standing)}."] if standing else []
        return Verdict(False, " ".join([reason, *besides])), tuple(doubts)
    if standing:
        return Verdict(False, f"The figures favour shipping, but {_stand(standing)}. {standing[0].seen}"), tuple(doubts)
    set_aside = [f"This sets aside {_named(doubts)}, as you asked."] if doubts else []
    return Verdict(True, " ".join([verdict.reason, *set_aside, *_classes_left_out(target)])), tuple(doubts)


def _named(doubts: list[Doubt]) -> str:
    names = list(dict.fromkeys(doubt.name for doubt in doubts))
    return f"the {noun_for(len(names), 'doubt')} {listing(names)}"


def _stand(doubts: list[Doubt]) -> str:
    is_one = len({doubt.name for doubt in doubts}) == 1
    return f"{_named(doubts)} {'stands' if is_one else 'stand'}"


def _no_growth(target: Target) -> list[Doubt]:
    """The doubt if the faults that count are not slowing down, and the target needs them to."""
    without_growth = target.forecaster.faults_without_growth()
    if not without_growth or target.is_met_at_a_steady_rate(without_growth):
        return []
    which = ", and ".join(faults.words for faults in without_growth)
    which = which[0].upper() + which[1:]
    seen = f"{which} are not yet coming more slowly, so any fall in them would be the model's guess."
    return [Doubt("no-growth", seen, "Test on until they do.")]


def _thin_testing(target: Target, table: pd.DataFrame) -> list[Doubt]:
    """The doubt if a yes comes only from less effort of late, with which the use that is assumed has shrunk too."""
    if target.reference.field:  # which goes by a usual week of testing
        return []
    factor = max(busiest_over_recent(module.data) for module in target.forecaster.modules)
    stricter = target.with_longer_use(factor) if factor > 1 + 1e-9 else None
    if stricter is None or (stricter.judge(stricter.release_time(), table).ship and not _no_growth(stricter)):
        return []
    seen = (
        f"The target is met only because testing has thinned out: its busiest stretch had {factor:.3g} times the "
        "recent effort, and against use as hard as that, the target is not met."
    )
    remedy = (
        f"Test as hard as before, or check that {option('field_use')} says how hard use is beside the recent testing."
    )
    return [Doubt("thin-testing", seen, remedy)]


def _classes_left_out(target: Target) -> list[str]:
    """Sentences on the classes of severity that a yes does not cover, though they are no milder than those it does."""
    severity = target.reference.severity
    if not severity:
        return []
    open_by_class: Counter[str] = Counter()
    for module in target.forecaster.modules:
        bugs = module.data.bugs
        assert bugs is not None
        still_open = bugs.open_counts()
        open_by_class.update({name: still_open[name] for name in not_milder(bugs, severity)})
    if not open_by_class:
        return []
    left_out = f"This does not count {' or '.join(open_by_class)} faults, which may be as bad or worse."
    return [left_out, *open_in_words(open_by_class)]
