"""The Verdict on one draw, and what many of them must show together."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from tests.combinations.draws import features_with

BADLY_WRONG, RIGHT = 0.2, 1e-4  # relative errors
MOST_SILENT, MOST_FALSE_ALARMS = 0.10, 0.05  # of the runs that are badly wrong, and of those that are right
MOST_UNJUDGED = 0.10  # of the draws with each kind of steps


@dataclass
class Verdict:
    faults: list = field(default_factory=list)
    skipped: str | None = None  # why the draw could not be judged
    error: float = np.nan  # the largest relative error in any part, at any output
    allowed: float = np.nan  # the error that was allowed, if the result had to be right
    warnings: list = field(default_factory=list)  # the codes of those about the step; a BlowUpError counts as one

    @property
    def why_unjudged(self):
        """The reason why a wrong result could have passed, or None."""
        if self.skipped:
            return self.skipped
        if self.allowed > BADLY_WRONG:
            return f"so sensitive that an error of {BADLY_WRONG:.0%} would pass"
        return "no result to compare" if np.isnan(self.error) else None


def rates(verdicts):
    """Of the Verdicts on fixed steps: (silent, badly wrong) and (warned, right). A blow-up returns no result."""
    wrong = [verdict for verdict in verdicts if BADLY_WRONG < verdict.error < float("inf") and not verdict.skipped]
    right = [verdict for verdict in verdicts if verdict.error < RIGHT and not verdict.skipped]
    silent, warned = sum(not each.warnings for each in wrong), sum(bool(each.warnings) for each in right)
    return (silent, len(wrong)), (warned, len(right))


def judged_features(results):
    """How often each feature is in a draw whose result was compared. `results` are pairs of a Draw and its Verdict."""
    compared = [draw for draw, verdict in results if not verdict.why_unjudged and verdict.error < float("inf")]
    return Counter(feature for draw in compared for feature in draw.features)


def complaints(results, steps, spare=0):
    """What is wrong with these pairs of a Draw and its Verdict, which were drawn with these kinds of `steps`.

    A few draws cannot measure a share. For them, each share may be passed by a `spare` number of draws.
    """
    found = []
    if failed := sum(bool(verdict.faults) for _, verdict in results):
        found.append(f"{failed} draws failed")
    for kind in steps:
        verdicts = [verdict for draw, verdict in results if draw.steps == kind]
        unjudged = sum(bool(verdict.why_unjudged) for verdict in verdicts)
        if unjudged > spare + MOST_UNJUDGED * len(verdicts):
            found.append(f'{unjudged} of the {len(verdicts)} draws with the steps "{kind}" were not judged')
    if missing := features_with(steps) - set(judged_features(results)):
        found.append(f"no judged draw has {', '.join(sorted(missing))}")
    if "any" in steps:
        (silent, wrong), (warned, right) = rates([verdict for draw, verdict in results if draw.steps == "any"])
        if min(wrong, right) < 4:
            found.append(f"{wrong} runs are badly wrong and {right} are right: too few to judge the warnings")
        if silent > spare + MOST_SILENT * wrong:
            found.append(f"{silent} of {wrong} badly wrong runs are silent")
        if warned > spare + MOST_FALSE_ALARMS * right:
            found.append(f"{warned} of {right} right runs are warned")
    return found
