import tomllib

import pytest

import zakfast as zf
from tests.support import small_case
from zakfast.cases import builtin, casefile
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem
from zakfast.host.ranks import Ranks
from zakfast.space.by_rows import by_rows
from zakfast.studies.planning.design import Design

CLEAN = """# café
[grid]
shape = [16, 8]
length = "2*pi"
[initial]
E = "sin(x)"
ut = 0
[time]
scheme = "etd4"
tau = 0.001
end = 1
[solver]
dealias = true
"""


def read(tmp_path, data):
    (tmp_path / "case.toml").write_bytes(data.encode() if isinstance(data, str) else data)
    return parse(casefile.read(tmp_path / "case.toml"))


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("[time]", "[TIME]").replace("tau", "Tau").replace("etd4", "ETD4").replace("E =", "e ="),
        CLEAN.replace("0.001", '" 1e-3"').replace("[16, 8]", '["16", 8.0]').replace("true", '"True"'),
        CLEAN.replace("ut =", "nt ="),
        CLEAN.replace('"etd4"', "“etd4”").replace("end = 1", "end\u00a0= 1"),
    ],
    ids=range(12),
)
def test_however_it_was_saved_it_reads_like_a_clean_one(tmp_path, data):
    assert read(tmp_path, data) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("tau", "tua", "unknown key 'tua' in .time.. Did you mean 'tau'"),
        ("[time]", "[tiem]", "Did you mean 'time'"),
        ("end = 1", "end = 1\nthreads = 1", r"belongs in \[solver\]"),
        ("end = 1", "end = 1\nEND = 2", "time.end is given twice"),
        ("ut = 0", "ut = 0\nnt = 1", "initial.ut is given twice"),
        ("end = 1", "", "must give time.end"),
        ("0.001", "0,001", "line 10.*0,001"),
        ("0.001", '"0,001"', "time.tau.*decimals"),
        ("0.001", "-1", "time.tau must be positive"),
        ("0.001", "true", "time.tau must be a real number"),
        ("0.001", "nan", "time.tau must be finite"),
        ('"2*pi"', "2*pi", "line 4"),
        ("[16, 8]", '"1,024"', "ambiguous"),
        ("[16, 8]", "[" * 5000, "too deep"),
        ("ut = 0", 'kind = "soliton"', "both kind and E"),
        ("ut = 0", 'kind = "solitno"', "Did you mean 'soliton'"),
        ("# café", "tau = 1", r"under \[time\]"),
        ("# café", "#" * 2**20, "at most 1 MiB"),
        ("# café", "a." * 9999 + "a = 1", "line 1: the key is too long"),
        ("café", "\0\1", "not a text file"),
    ],
    ids=lambda text: text[:20],
)
def test_the_message_names_the_line_or_key(tmp_path, old, new, words):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"initial.u": "1j*x"}, "initial.u must be real"),
        ({"initial.E": "1/x"}, "not finite at x = 0, y = 0"),
        ({"initial.E": "z"}, "unknown name 'z'"),
        ({"time.end": -1}, "before the start"),
        ({"time.scheme": "trig3"}, "Did you mean"),
        ({"time.tau": None}, "give the time step"),
        ({"grid.shape": [4000] * 3}, "needs .* TiB"),
        ({"output.thin": 7}, "must divide"),
        ({"model.damping_E": "1/k", "time.scheme": "etd4"}, "not finite at k = 0"),
        ({"model.pump": "x", "time.scheme": "trig2"}, "etd4"),
        ({"initial.file": "missing.npz"}, "there is no file"),
        ({"tau": 1}, "as in time.tau"),
    ],
)
def test_bad_input_leaves_nothing_behind(tmp_path, changes, words):
    with pytest.raises(ValueError, match=words):
        zf.run(small_case(initial={"E": 1}), tmp_path / "out", set=changes)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a=1e-3", 1e-3),
        ("a = etd4", "etd4"),
        ("a=[1, 2]", [1, 2]),
        ("a=[E,u]", ["E", "u"]),
        ("a=", None),
        ("a=x>=1", "x>=1"),
    ],
)
def test_settings_from_the_command_line(text, expected):
    assert casefile.setting(text) == ("a", expected)


@pytest.mark.parametrize("name", builtin.names())
def test_every_built_in_case_is_sound(name):
    assert name in zf.example()
    tables = casefile.read(tomllib.loads(zf.example(name)))
    problem = Problem(parse(tables))
    assert zf.mass(by_rows(problem.checked_start()).whole()) > 0 or problem.planning_options.model.is_random
    assert "sweep" not in tables or Design(tables).jobs(Ranks())
