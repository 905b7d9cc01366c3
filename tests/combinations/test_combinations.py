"""A quick share of the soak: features in combination, against an independent solver."""

import random
import re
from dataclasses import replace

import pytest
from click.testing import CliRunner

from tests.combinations import soak, truth
from tests.combinations.draws import STEPS, covering
from tests.combinations.trials import judge
from tests.combinations.trials.usual import ABOUT_THE_STEP
from tests.combinations.verdicts import Verdict, complaints
from zakfast.checks.registry import CHECKS


@pytest.mark.parametrize(("steps", "count"), [("tol", 8), ("fine", 8), ("any", 40)])
def test_a_result_is_right_or_its_fixed_step_is_warned_of(steps, count):
    results = [(draw, judge(draw)) for draw in covering(random.Random(0), count, [steps], few_kernels=True)]
    assert not {soak.command(draw): verdict.faults for draw, verdict in results if verdict.faults}
    assert not complaints(results, [steps], spare=1)


def test_the_codes_that_count_exist():
    assert not ABOUT_THE_STEP - {check.code for check in CHECKS}


def faultless(draw):
    """A Verdict of which no soak complains."""
    if draw.steps == "any" and draw.radians > 10:
        return Verdict(error=1.0, warnings=["long-step"])
    return Verdict(error=1e-6, allowed=1e-5)


@pytest.mark.parametrize(
    ("applies", "changes", "words"),
    [
        (lambda draw: draw.seed < 150, {"skipped": "for a reason"}, "were not judged"),
        (lambda draw: draw.seed < 150, {"allowed": 0.5}, "were not judged"),
        (lambda draw: draw.beam, {"skipped": "for a reason"}, "no judged draw has beam$"),
        (lambda draw: draw.pulse == "switch", {"error": float("inf")}, "no judged draw has switch in a forcing$"),
        (lambda draw: draw.short_wave == "start", {"allowed": 0.5}, "has growing grid with a short start$"),
        (lambda draw: draw.seed < 5, {"faults": ["E is off"]}, "draws failed"),
        (lambda draw: draw.seed < 150, {"warnings": []}, "badly wrong runs are silent"),
        (lambda draw: draw.seed < 80, {"warnings": ["long-step"]}, "right runs are warned"),
        (lambda draw: True, {"error": 1e-2}, "too few to judge the warnings"),
    ],
)
def test_a_soak_complains(applies, changes, words):
    draws = covering(random.Random(0), 2000)
    assert not complaints([(draw, faultless(draw)) for draw in draws], STEPS)
    results = [(draw, replace(faultless(draw), **changes if applies(draw) else {})) for draw in draws]
    assert any(re.search(words, complaint) for complaint in complaints(results, STEPS))


def test_a_soak_fails_if_the_reference_gives_up(monkeypatch):
    monkeypatch.setattr(truth, "MOST_WORK", 0)
    done = CliRunner().invoke(soak.main, "--draws 5 --steps tol --jobs 1")
    assert done.exit_code == 1
    assert re.search(r'FAILED: (\d+) of the \1 draws with the steps "tol" were not judged', done.output)
