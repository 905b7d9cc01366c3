"""A trial solves one draw with zakfast, and judges all that it returns against a reference."""

from tests.combinations.trials.beam import BeamTrial
from tests.combinations.trials.growing import GrowingTrial
from tests.combinations.trials.usual import Trial
from tests.combinations.truth import TooCostly
from tests.combinations.verdicts import Verdict


def judge(draw):
    """The Verdict on a Draw."""
    trial = BeamTrial if draw.beam else GrowingTrial if draw.max_shape else Trial
    try:
        return trial(draw).judged()
    except TooCostly:
        return Verdict(skipped="too costly for the reference")
