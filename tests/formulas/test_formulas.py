import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import gives, withholds
from zakfast.formulas import Formula

X = np.array([0.5, 2.0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2^-1 * 3", -(X**2) + 1.5),
        ("2^-x^2", 2 ** -(X**2)),
        ("np.Exp(1j*PI*x)", np.exp(1j * np.pi * X)),
        ("sech(x) − π·x²", 1 / np.cosh(X) - np.pi * X**2),
        ("where((0 < x <= 1) & (x > 0), 1/2, 7 % 4)", [0.5, 3]),
        ("(x > 1) - (x < 1)", [-1, 1]),
        ("1 +\n  x", 1 + X),
    ],
)
def test_values(text, expected):
    assert np.allclose(Formula("E", text, "x")(X), expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os').getcwd()", "only arithmetic"),
        ("x.real", "only arithmetic"),
        ("[x][0]", "only arithmetic"),
        ("'a' * 9", "only arithmetic"),
        ("lambda: 1", "only arithmetic"),
        ("open(x)", "unknown function"),
        ("sinn(x)", "Did you mean 'sin'"),
        ("sin(x, x)", "1 plain argument"),
        ("y", "unknown name 'y'"),
        ("2*i", "1j"),
        ("2x", "products with"),
        ("0,5", "decimals with a point"),
        ("9^9^9", "tower"),
        ("x**x**x**x", "tower"),
        ("1+" * 3000 + "1", "too long"),
        ("(" * 500 + "1" + ")" * 500, "too deep"),
        ("-" * 3000 + "1", "too deep"),
        ("sin(" * 150 + "1" + ")" * 150, "too deep"),
        ("floor(1j)", "complex"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, words):
    with pytest.raises(ValueError, match=f"^E: .*{words}"):
        Formula("E", text, "x")(X)


@pytest.mark.parametrize("text", ["-abs(E)^2", "-E^2", "-E*conj(E)", "-np.abs(e)**2"])
def test_a_formula_warns_that_it_takes_the_field_for_a_number(text):
    with gives("e-in-formula", "^initial.u: .*Euler's number 2.718, not the field"):
        assert Formula("initial.u", text, "x")(X) == pytest.approx(-(np.e**2))


@pytest.mark.parametrize(("text", "variables"), [("abs(e^x) + 1E-3*e", "x"), ("abs(E)*np.e", "E")])
def test_no_warning_where_the_meaning_of_e_is_clear(text, variables):
    with withholds("e-in-formula"):
        assert np.isfinite(Formula("f", text, variables)(X)).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x > 1 & x < 3", [0, 0, 1, 0, 0]),
        ("x < 1 | x > 3", [1, 0, 0, 0, 1]),
        ("x < 1 | x > 1 & x < 3 | x == 4", [1, 0, 1, 0, 1]),
        ("(x < 1 | x > 1) & x < 3", [1, 0, 1, 0, 0]),
        ("(x > 1) & x - 1 < 2", [0, 0, 1, 0, 0]),
        ("where(0 < x < 4 & x != 2, -2^2, 1e999 > x)", [1, -4, 1, -4, 1]),
        ("5*((x > 1) & (x < 3))", [0, 0, 5, 0, 0]),
        ("(x > 1) & (x < 3) == 0", [1, 1, 0, 1, 1]),
        ("(x > 0)*(x < 2) | (1 - (x < 4))", [0, 1, 0, 0, 1]),
    ],
)
def test_and_and_or_join_whole_comparisons(text, expected):
    with withholds("logic-without-brackets"):
        assert Formula("f", text, "x")(np.arange(5.0)).tolist() == expected


@pytest.mark.parametrize("text", ["5*(x > 1) & (x < 3)", "(x < 1) | (x > 3)*sin(x)", "-(x > 1) & x < 3"])
def test_a_factor_that_and_or_or_would_swallow_is_reported(text):
    with gives("logic-without-brackets", "the size of .*[(]x > .[)].* is lost"):
        Formula("f", text, "x")


@given(
    st.lists(st.sampled_from([*"x+-*/^()<,.9e ", "1j", "sin", "where", "9" * 400, "&", "%"]), max_size=9).map("".join)
)
def test_any_text_gives_numbers_or_a_clear_error(text):
    try:
        assert np.asarray(Formula("E", text, "x")(X)).dtype.kind in "fc"
    except ValueError as error:
        assert str(error).startswith("E: the formula")
