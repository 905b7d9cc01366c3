"""Every warning has a code, a heading in the manual, a test that shows it, and a test that shows its absence."""

import ast
import pickle
import re

import pytest

import zakfast as zf
from tests.support import ROOT, recorded
from zakfast.checks.registry import CHECKS
from zakfast.errors.findings import PAGE
from zakfast.storage.findings import CODES_OF_VERSION_1


def first_arguments(folder, functions):
    """The literal first arguments of all calls of these `functions`."""
    calls = (
        node
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in functions
    )
    return {call.args[0].value for call in calls if call.args and isinstance(call.args[0], ast.Constant)}


CODES = first_arguments("zakfast", ("Check", "Finding", "warn"))


def test_the_manual_has_a_heading_for_each_code_and_for_no_other():
    headings = re.findall(r"^### (.*)$", (ROOT / PAGE).read_text(), re.MULTILINE)
    assert sorted(headings) == sorted(CODES)


@pytest.mark.parametrize("function", ["gives", "withholds"])
def test_each_code_is_tested(function):
    assert first_arguments("tests", [function]) == CODES


def test_every_check_is_run_and_yields_only_to_checks():
    assert sorted(check.code for check in CHECKS) == sorted(first_arguments("zakfast", ["Check"]))
    assert {code for check in CHECKS for code in check.yields_to} <= {check.code for check in CHECKS}
    assert set(CODES_OF_VERSION_1.values()) <= CODES


def test_there_is_one_way_to_issue_an_accuracy_warning():
    issuers = [path.name for path in (ROOT / "zakfast").rglob("*.py") if "AccuracyWarning(" in path.read_text()]
    assert sorted(issuers) == ["exceptions.py", "findings.py"]


def test_a_warning_points_to_the_users_line_and_to_its_heading():
    with pytest.warns(zf.AccuracyWarning, match=r"\[docs/troubleshooting.md#step-beyond-end\]$") as caught:
        zf.solve(zf.State(zf.Grid(8)), 0.1, 1.0)
    assert caught[0].filename == __file__


def test_a_warning_keeps_its_code_in_another_process():
    with recorded() as found:
        zf.solve(zf.State(zf.Grid(8)), 0.1, 1.0)
    assert pickle.loads(pickle.dumps(found[0])).code == "step-beyond-end"
