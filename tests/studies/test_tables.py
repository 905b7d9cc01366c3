import csv
import io
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import zakfast as zf
from tests.support import ROOT, cli
from zakfast.storage import results
from zakfast.studies.tables import escaping

RELEASED = ROOT / "tests/samples/v1/sweep"


def run(tau, epsilon, error, scheme="mine", **more):
    row = {"scheme": scheme, "tau": tau, "K": 8, "model.epsilon": epsilon, "status": "ok"}
    row |= dict.fromkeys(["error_E", "error_u", "error_ut"], error) | {"reference": "exact", "reference_error": None}
    return row | {"run": "", "warnings": None, "floor_E": 1e-15} | more


def words(folder, runs, rows="epsilon", **options):
    results.write(folder, runs)
    return [line.split() for line in zf.table(folder, rows, **options).splitlines() if not line.startswith("--")]


def test_the_released_sweep_in_each_format():
    assert cli("table", RELEASED, "--rows", "K", "--columns", "tau").stdout == zf.table(RELEASED, "K") + "\n"
    assert re.search(r"\| trig2 +\| 4.71e-06 \| 1.18e-06 \|", zf.table(RELEASED, format="markdown"))
    assert r"$4.71 \times 10^{-6}$ & $1.18 \times 10^{-6}$ \\" in zf.table(RELEASED, format="latex")
    lines = list(csv.reader(io.StringIO(zf.table(RELEASED, format="csv"))))
    assert lines[0] == ["scheme", "quantity", "0.05", "0.025"]
    assert lines[3] == ["max", "error_E", "4.713316267460881e-06", "1.1799085626158595e-06"]


def test_the_maximum_has_its_own_order(tmp_path):
    runs = [run(0.05, 1, 1e-2), run(0.1, 1, 4e-2), run(0.1, 0.5, 2e-2), run(0.05, 0.5, 2e-2)]
    assert words(tmp_path, runs)[2:] == [
        *(["1", "4.00e-02", "1.00e-02"], ["order", "-", "2.00"]),
        *(["0.5", "2.00e-02", "2.00e-02"], ["order", "-", "0.00"]),
        *(["max", "4.00e-02", "2.00e-02"], ["order", "-", "1.00"]),
    ]
    assert words(tmp_path, runs, "tau", columns="epsilon")[4] == ["order", "2.00", "0.00"]


@pytest.mark.parametrize("status", ["blow-up", "pending", "error"])
def test_a_missing_run_leaves_the_maximum_unknown(tmp_path, status):
    runs = [run(0.1, 1, 4e-2), run(0.05, 1, 1e-2), run(0.1, 0.5, None, status=status), run(0.05, 0.5, 2e-2)]
    lines = words(tmp_path, runs)
    assert lines[4] == ["0.5", status, "2.00e-02"]
    assert lines[6:8] == [["max", "incomplete", "2.00e-02"], ["order", "-", "-"]]


def test_doubtful_errors_are_marked_also_in_the_maximum(tmp_path):
    runs = [run(0.1, 1, 4e-2, warnings="drift"), run(0.05, 1, 1e-2)]
    runs += [run(0.1, 0.5, 2e-2, reference="fine"), run(0.05, 0.5, 5e-3, floor_E=2e-3)]
    assert words(tmp_path, runs)[4:8] == [
        *(["0.5", "?2.00e-02", "*5.00e-03"], ["order", "-", "-"]),
        *(["max", "?!4.00e-02", "*1.00e-02"], ["order", "-", "-"]),
    ]


def test_other_keys_get_a_block_each_and_repeated_runs_are_refused(tmp_path):
    lines = words(tmp_path, [run(0.1, 1, 1.0, "a"), run(0.1, 1, 2.0, "b")])
    assert [line[-1] for line in lines if line[:1] in (["error_E"], ["max"])] == ["a", "1.00e+00", "b", "2.00e+00"]
    with pytest.raises(ValueError, match="tells them apart"):
        words(tmp_path, [run(0.1, 1, 1.0), run(0.1, 1, 2.0)])


def test_steps_that_follow_the_rows_are_lined_up(tmp_path):
    lines = words(tmp_path, [run(epsilon / n, epsilon, epsilon / n**2) for epsilon in (1, 0.3) for n in (8, 16)])
    assert lines[1][-2:] == ["tau0", "tau0/2"]
    assert lines[7] == ["order", "-", "2.00"]
    assert " ".join(lines[8]) == "tau0 is 0.125 for epsilon = 1; 0.0375 for epsilon = 0.3"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": "epsilon"}, "keys of this sweep, scheme, tau, K"),
        ({"rows": "tau"}, "both tau"),
        ({"value": "error_E_L2"}, "sweep.norms"),
        ({"value": "status"}, "unknown value"),
        ({"format": "html"}, "unknown format"),
    ],
)
def test_bad_options_name_the_remedy(options, message):
    with pytest.raises(ValueError, match=message):
        zf.table(RELEASED, **options)


@settings(derandomize=True, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck))
@given(st.text("=+-@'\";,\t\r\n 1e.aé") | st.sampled_from(["True", "nan", "1_0", "-1", "=1+1"]))
def test_text_is_no_formula_and_is_read_back_unchanged(tmp_path, text):
    runs = [run(0.1, -0.5, 1.0, text)]
    results.write(tmp_path, runs)
    assert results.read(tmp_path) == runs
    for written in ((tmp_path / "results.csv").read_bytes().decode(), zf.table(tmp_path, format="csv")):
        cell = list(csv.reader(io.StringIO(written, newline="")))[1][0]
        assert not any(part.lstrip().startswith(tuple("=+-@")) for part in re.split("[;\t]", cell))
    assert b",-0.5," in (tmp_path / "results.csv").read_bytes()


CONVERTED = ["1/2", "1-2", "3/4/5", "1:30", "1 1/2", "(1)", "10%", "$5", "1,000", "2 PM", "Mar-1", "2020-01-02", "TRUE"]
LEFT_ALONE = [
    "etd4",
    "ok",
    "pi/2",
    "0.1*cos(x)",
    "2^3",
    "8x6",
    "30 ms",
    "[8, 6]",
    "e",
    "etd4_8_tau0.01_7dc3afbabaa18214",
]


@pytest.mark.parametrize("text", CONVERTED + LEFT_ALONE)
def test_only_text_that_a_spreadsheet_would_convert_gets_an_apostrophe(tmp_path, text):
    runs = [run(0.1, -0.5, 1.0, text)]
    results.write(tmp_path, runs)
    assert results.read(tmp_path) == runs
    for written in ((tmp_path / "results.csv").read_text(), zf.table(tmp_path, format="csv")):
        assert list(csv.reader(io.StringIO(written)))[1][0] == ("'" if text in CONVERTED else "") + text


def test_text_stays_text_in_markdown_and_latex():
    assert escaping.markdown("_a_b*x|y\n<b>") == r"\_a_b\*x\|y \<b\>"
    assert escaping.latex("[a_b]&50% \\x é ε 中") == (
        r"{[}a\_b{]}\&50\% \textbackslash{}x \'{e} $\varepsilon$ {[}U+4E2D{]}"
    )


@pytest.mark.filterwarnings("ignore::zakfast.AccuracyWarning")
def test_the_case_uniform_has_the_errors_of_an_independent_code(tmp_path):
    """For epsilon = 1, 1/16, 1/256 and 1/2048, to two digits."""
    expected = {
        ("uniform", 1 / 64): ([3.1e-5, 2.5e-5, 2.8e-5, 2.8e-5], [8.1e-5, 6.6e-5, 1.6e-4, 3.4e-5]),
        ("uniform", 1 / 128): ([7.8e-6, 6.4e-6, 6.7e-6, 7.1e-6], [2.0e-5, 1.7e-5, 1.2e-4, 2.0e-5]),
        ("strang", 1 / 64): ([1.2e-5, 1.5e-5, 8.8e-5, 2.3e-4], [7.1e-5, 1.0e-4, 5.2e-2, 0.43]),
        ("etd4", 1 / 64): ([8.0e-10, 6.7e-8, 4.0e-3, 0.16], [2.7e-9, 1.5e-7, 2.7e-3, 4.0e-2]),
    }
    zf.sweep("uniform", tmp_path)
    names = ["error_E_max", "error_u_max"]
    lines = list(csv.DictReader(io.StringIO(zf.table(tmp_path, "epsilon", "tau", names, "csv"))))
    for (scheme, tau), both in expected.items():
        for name, errors in zip(names, both, strict=True):
            found = [line[str(tau)] for line in lines if (line["scheme"], line["quantity"]) == (scheme, name)]
            assert [float(f"{float(error):.1e}") for error in found] == [*errors, max(errors)]
