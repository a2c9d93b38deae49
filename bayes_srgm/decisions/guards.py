"""What can stand between a target's figures and the advice to ship. A false yes is the worst answer."""

from collections import Counter

import pandas as pd

from bayes_srgm.data.exposure import busiest_over_recent
from bayes_srgm.data.severity import not_milder, open_in_words
from bayes_srgm.decisions.target import Target, Verdict


def guarded(target: Target, verdict: Verdict, table: pd.DataFrame) -> Verdict:
    """The verdict, turned into a no if the figures cannot be trusted. A yes also says what it does not cover."""
    if not verdict.ship:
        return verdict
    doubt = _doubt(target) or _thinned_out(target, table)
    if doubt:
        return Verdict(False, f"The figures favour shipping, but {doubt}.")
    return Verdict(True, " ".join([verdict.reason, *_classes_left_out(target)]))


def _doubt(target: Target) -> str:
    """Why figures that say yes cannot be trusted; empty if they can."""
    posteriors = [module.posterior for module in target.forecaster.modules]
    if any(posterior.data.about.incomplete for posterior in posteriors):
        return "the export says that it holds only some of the bugs"
    if any(posterior.uses_detections and not posterior.has_overlap for posterior in posteriors):
        return "no fault was found twice, so nothing shows that few are left"
    problems = [problem for posterior in posteriors for problem in posterior.problems]
    if target.reference.field:
        problems += target.reference.field.known.learned_from.get("problems", ())
    if problems and target.rests_on_the_fit:
        return f"the fit failed its checks: {problems[0]}"
    return ""


def _thinned_out(target: Target, table: pd.DataFrame) -> str:
    """The doubt if a yes comes only from less effort of late, with which the use that is assumed has shrunk too."""
    if target.reference.field:  # which goes by a usual week of testing
        return ""
    factor = max(busiest_over_recent(module.data) for module in target.forecaster.modules)
    stricter = target.with_longer_use(factor) if factor > 1 + 1e-9 else None
    if stricter is None or stricter.judge(stricter.release_time(), table).ship:
        return ""
    return (
        f"only because testing has thinned out: its busiest stretch had {factor:.3g} times the recent effort, and "
        "against use as hard as that, the target is not met"
    )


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
