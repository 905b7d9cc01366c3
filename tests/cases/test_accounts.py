"""All that a data file holds is read, or else named: in what the run prints, and in a warning if it could matter."""

import astropy.table
import astropy.units as au
import h5py
import numpy as np
import pandas
import pytest
import scipy.io
import xarray
from hypothesis import given
from hypothesis import strategies as st

import zakfast as zf
from tests.support import case_file, cli, gives, recorded, withholds
from zakfast.cases import casefile
from zakfast.cases.case import parse
from zakfast.cases.problem import Problem

PLASMA = {"density": 2e11, "Te": 2000, "Ti": 1000, "ion_mass": 22}
FIELD, DENSITY = 1 / 0.7200211, 1 / 1.662363e7  # V/m and 1/m³ in the units of this plasma
X = np.arange(8) * np.pi / 4
E = 2 + np.cos(X + 0.1)
TIME = {"scheme": "etd4", "tau": 0.1, "end": 3}
KINDS = ["npz", "mat", "h5", "NETCDF4", "NETCDF3_CLASSIC", "csv"]


def problem(path=None, **tables):
    case = {"grid": {"shape": 8}, "initial": {"file": path} if path else {"E": 1}, "time": TIME}
    return Problem(parse(casefile.read(case | tables)))


def start(path=None, **tables):
    return problem(path, **tables).checked_start()


def description(path, **tables):
    return problem(path, **tables).files_read()[str(path)].splitlines()[1:]


def table(folder, header, *columns, form="%.17g"):
    np.savetxt(folder / "a.csv", np.transpose(columns), form, ",", header=header, comments="")
    return folder / "a.csv"


def saved(folder, kind, **arrays):
    """A file of this `kind`. A table repeats a single value in each row."""
    path = folder / f"a.{kind}"
    if kind == "npz":
        np.savez(path, **arrays)
    elif kind == "mat":
        scipy.io.savemat(path, arrays)
    elif kind == "h5":
        with h5py.File(path, "w") as file:
            file.update(arrays)
    elif kind == "csv":
        pandas.DataFrame(arrays).to_csv(path)
    else:
        variables = {name: (("x",) * np.ndim(values), values) for name, values in arrays.items()}
        xarray.Dataset(variables).to_netcdf(path, format=kind)
    return path


@pytest.mark.parametrize("kind", KINDS)
def test_remarks_are_listed_and_do_no_harm(tmp_path, kind):
    path = saved(tmp_path, kind, x=X, E=E, n=-E, remark="measured in Tromso")
    with withholds("unused-data"):
        assert np.array_equal(start(path).u, -E)
    *read, left = description(path)
    assert read == [f"  {each}, in the model's units" for each in ("x as a coordinate", "E as E", "n as u")]
    assert left.startswith("  not used: ") and "remark" in left


@pytest.mark.parametrize("kind", KINDS)
def test_a_time_is_named_unless_the_case_sets_the_clock(tmp_path, kind):
    path = saved(tmp_path, kind, E=E, t=1.5)
    with gives("unused-data", r"t = 1\.5, but the run starts at t = 0\. Set time\.start"):
        start(path)
    with withholds("unused-data"):
        assert start(path, time=TIME | {"start": 1.5}).t == 1.5
        start(saved(tmp_path, kind, E=E, t=0.0))


@pytest.mark.parametrize("kind", KINDS)
def test_a_unit_beside_an_array_is_named(tmp_path, kind):
    with gives("ignored-unit", "E_unit of .* mentions the unit statV/cm"):
        start(saved(tmp_path, kind, E=E, E_unit="statV/cm"))


@given(
    st.sampled_from(KINDS),
    st.sets(st.sampled_from(["y", "k", "kx", "time", "E_imag", "Ex", "n", "phase", "epsilon"]), min_size=1),
    st.sampled_from(["initial", "model"]),
)
def test_no_array_of_numbers_is_left_in_silence(tmp_path_factory, kind, others, key):
    others = others - {"y"} | {"phase"} if kind == "csv" else others  # there y would make a mesh
    wanted = {"E": E, "u": E, "ut": E} if key == "initial" else {"background": E}
    path = saved(tmp_path_factory.mktemp("file"), kind, x=X, **wanted, **dict.fromkeys(others, X))
    with gives("unused-data") as found:
        start(**{key: {"file": path}})
    assert set(str(found[0]).partition("does not read ")[2].partition(" from ")[0].split(", ")) == others


def test_numbers_that_repeat_the_case_pass_and_others_do_not(tmp_path):
    with withholds("unused-data"):
        start(saved(tmp_path, "mat", E=E, N=8, L=np.float32(2 * np.pi), epsilon=1))
    with gives("unused-data", "does not read L = 40, eps = 0.5 from"):
        start(saved(tmp_path, "mat", E=E, N=8, L=40, eps=0.5))


def test_coordinates_count_as_read_only_if_they_place_an_array(tmp_path):
    x, y = X, X[::2]
    mesh = dict(zip("XY", np.meshgrid(x, y), strict=True))
    with withholds("unused-data"):
        start(saved(tmp_path, "npz", E=mesh["X"], x=x, y=y, **mesh), grid={"shape": [8, 4]})
    with gives("unused-data", "does not read x from"):
        start(saved(tmp_path, "npz", E=mesh["X"], x=x + 1, y=y, **mesh), grid={"shape": [8, 4]})
    with gives("unused-data", "does not read x from"):
        start(saved(tmp_path, "npz", E=E, x=np.linspace(-1, 1, 9)))
    with gives("unused-data", "does not read k from"):
        start(model={"file": saved(tmp_path, "npz", damping_E=np.c_[X, X], k=X)})


@pytest.mark.parametrize(
    ("name", "attribute", "value", "code", "words"),
    [
        ("/", "time", 2.5, "unused-data", "attribute time = 2.5, but the run starts"),
        ("/", "epsilon", 0.5, "unused-data", "the attribute epsilon = 0.5"),
        ("/", "epsilon", "0.5", "unused-data", "epsilon = 0.5"),
        ("/", "units", "SI", "ignored-unit", "the attribute units .* the unit SI"),
        ("E", "unitSI", 1e-3, "unused-data", "E's attribute unitSI = 0.001"),
        ("E", "long_name", "envelope (mV/m)", "ignored-unit", "long_name .* mV/m"),
        ("E", "Unit", "mV/m", "ignored-unit", r"E is in mV/m.*\[plasma\]"),
    ],
)
def test_attributes_are_named(tmp_path, name, attribute, value, code, words):
    with h5py.File(path := saved(tmp_path, "h5", E=E), "a") as file:
        file[name].attrs[attribute] = value
    with gives(code, words):
        start(path)


def test_a_group_is_named_and_a_title_only_listed(tmp_path):
    with h5py.File(path := saved(tmp_path, "h5", E=E), "a") as file:
        file.attrs["title"] = "A second try, made in May"
    with withholds("ignored-unit"):
        start(path)
    assert description(path)[-1] == "  not used: the attribute title"
    with h5py.File(path, "a") as file:
        file["sound/u"] = E
    with gives("unused-data", "the group sound"):
        start(path)


@pytest.mark.parametrize(
    ("header", "code", "words"),
    [
        ("# t = 1.5\nx,E", "unused-data", "t = 1.5, but the run starts"),
        ("# epsilon=0.25, run=7\nx,E", "unused-data", "does not read epsilon = 0.25 from"),
        ("t,5.0\n# the fields\nx,E", "unused-data", "t = 5, but the run starts"),
        ("epsilon,0.25,\nx,E", "unused-data", "does not read epsilon = 0.25 from"),
        ("epsilon;0,25\nx,E", "unused-data", "does not read epsilon = 0.25 from"),
        ("# epsilon = 1/4\nx,E", "unused-data", "does not read epsilon = 0.25 from"),
        ("# with ε = 1/sqrt(16), at last\nx,E", "unused-data", "does not read epsilon = 0.25 from"),
        ("# L = 4*pi\nx,E", "unused-data", "does not read L = 12.5664 from"),
        ("# the field is in mV/m\nx,E", "ignored-unit", "line 1 .* mV/m"),
        ("km,mV/m\nx,E", "ignored-unit", "line 1 .* km, mV/m"),
        ("x,E\n,statV/cm", "ignored-unit", "E is in statV/cm"),
    ],
)
def test_the_lines_above_a_table_are_named_if_they_matter(tmp_path, header, code, words):
    with gives(code, words):
        start(table(tmp_path, header, X, E))


@pytest.mark.parametrize(
    "line", ["# L = 2*pi", "# length: 2 pi", "# L = 2π, N = 2^3", "epsilon,1", "# time: 2024/05/01"]
)
def test_a_line_that_does_not_contradict_the_case(tmp_path, line):
    with withholds("unused-data"):
        start(table(tmp_path, f"{line}\nx,E", X, E))


@pytest.mark.parametrize("header", ["x,|E|,u", "x,E,|u|", "x,|E| [V/m],u"])
def test_a_modulus_is_not_taken_for_its_field(tmp_path, header):
    with pytest.raises(ValueError, match=r"only .*\|[Eu]\|"):
        start(table(tmp_path, header, X, E, E))


def test_ordinary_titles_and_comments_cause_no_warning(tmp_path):
    header = "A second try\nDate: 2024-05-01, time: 12:30\n# shot = 4711, N = 8, dx = 0.7854\n# E in mV/m\nx,E [mV/m]"
    with withholds("ignored-unit"):
        start(path := table(tmp_path, header, X, E), plasma=PLASMA)
    assert description(path, plasma=PLASMA)[1:] == [
        "  E as E, converted from mV/m",
        "  not used: line 1, line 2, line 3, line 4",
    ]


@pytest.mark.parametrize("header", ["E,u\nmV/m,furlong", "# E u\n# mV/m furlong", "Run 7\nE,u\n[mV/m],[furlong]"])
def test_each_cell_of_a_row_of_units_stands_alone(tmp_path, header):
    with gives("ignored-unit", "u is in furlong"):
        state = start(path := table(tmp_path, header, E, X), plasma=PLASMA)
    assert pytest.approx(1e-3 * FIELD * E, rel=1e-6) == state.E and np.array_equal(state.u, X)
    assert description(path, plasma=PLASMA)[1] == "  u as u, in the model's units, although the file says furlong"


def test_one_column_of_numbers_beside_dates(tmp_path):
    (tmp_path / "a.csv").write_text("Date;E\n2024-05-01;1,5\n2024-05-02;2\n")
    assert start(tmp_path / "a.csv", grid={"shape": 2}).E.tolist() == [1.5, 2]


def test_a_sheet_with_thousands_and_two_columns_of_remarks(tmp_path):
    (tmp_path / "a.csv").write_text('E,Note,Note\n"1,500,000",high,ok\n"1,250",low,\n')
    assert start(tmp_path / "a.csv", grid={"shape": 2}).E.tolist() == [1.5e6, 1250]
    assert description(tmp_path / "a.csv")[-1] == "  not used: Note, Note in column 3"


def test_two_units_for_one_column_are_refused(tmp_path):
    start(table(tmp_path, "x [1],E [V/m]\nposition,field", X, E), plasma=PLASMA)
    with pytest.raises(ValueError, match="E is in V/m by line 1, but in mV/m by line 2"):
        start(table(tmp_path, "x,E [V/m]\n-,mV/m", X, E))


@pytest.mark.parametrize("kind", [astropy.table.Table, astropy.table.QTable])
@pytest.mark.parametrize("delimiter", [" ", ","])
def test_the_units_of_astropys_tables_are_converted(tmp_path, kind, delimiter):
    data = kind({"x": X, "E": E * au.mV / au.m, "n": X / au.cm**3, "a remark": ["as seen, once"] * 8})
    data["E"].info.description = "the envelope, unit: none, " * 8
    data["n"].info.meta = {"from": "a radar"}
    data.write(tmp_path / "a.ecsv", delimiter=delimiter)
    state = start(tmp_path / "a.ecsv", plasma=PLASMA)
    assert pytest.approx(1e-3 * FIELD * E, rel=1e-6) == state.E
    assert state.u == pytest.approx(1e6 * DENSITY * X, rel=1e-6)
    data.meta["t"] = 2
    data.write(tmp_path / "a.ecsv", overwrite=True)
    with gives("unused-data", "t = 2, but"):
        start(tmp_path / "a.ecsv", plasma=PLASMA)


def test_an_untitled_column_is_named_unless_it_counts_the_rows(tmp_path):
    for index in (X - np.pi, np.arange(8.0), np.arange(8) - 4, np.arange(8)[::-1]):
        pandas.Series(E, index, name="E").to_csv(tmp_path / "a.csv")
        with gives("unused-data", "untitled column 1.*such as x"):
            start(tmp_path / "a.csv")
    for index in (range(8), range(1, 9)):
        pandas.Series(E, index, name="E").to_csv(tmp_path / "a.csv")
        with withholds("unused-data"):
            assert np.array_equal(start(tmp_path / "a.csv").E, E)


def test_a_misnamed_field_is_refused_also_if_its_cells_have_units(tmp_path):
    (tmp_path / "a.csv").write_text("E,dn\n" + "1.5,2%\n" * 8)
    with pytest.raises(ValueError, match="it has no u, only E, dn"):
        start(tmp_path / "a.csv")
    with pytest.raises(ValueError, match="it has no u, only E, u'"):
        start(table(tmp_path, "E,u'", E, X))


def test_a_first_line_of_0_is_data_only_if_the_grid_says_so(tmp_path):
    pandas.Series(E).to_csv(path := tmp_path / "background.csv", index=False)
    with pytest.raises(ValueError, match="line 1 may be a header.*header=False"):
        start(path)
    with gives("ambiguous-header", "line 1 may be a header"):
        start(model={"file": path})
    with withholds("ambiguous-header"):
        assert np.array_equal(start(path, grid={"shape": 9}).E, [0, *E])


def test_a_header_that_does_not_fit_is_named(tmp_path):
    with gives("ambiguous-header", "line 1 .* mentions u.* read as x and E"):
        start(table(tmp_path, "# u", X, E))
    with withholds("ambiguous-header"):
        start(table(tmp_path, "# the field E with no u", X, E))


@pytest.mark.parametrize(("points", "length", "origin"), [(256, 2 * np.pi, 0), (1000, 40 / 3, -7), (1024, 105, 0)])
def test_positions_may_have_five_digits(tmp_path, points, length, origin):
    grid = {"shape": points, "length": length, "origin": origin}
    x, values = origin + length * np.arange(points) / points, np.arange(points)
    assert np.array_equal(start(table(tmp_path, "x,E", x, values, form="%.5g"), grid=grid).E, values)
    with pytest.raises(ValueError, match="unevenly.*more digits"):
        start(table(tmp_path, "x,E", x, values, form="%.4g"), grid=grid)
    with pytest.raises(ValueError, match="shifted by part of a cell"):
        start(table(tmp_path, "x,E", x + 0.3 * length / points, values, form="%.5g"), grid=grid)


def test_positions_beside_a_complex_field_may_be_complex_but_not_imaginary(tmp_path):
    wave = np.exp(1j * X)
    assert np.array_equal(start(saved(tmp_path, "npz", x=X[::-1] + 0j, E=wave[::-1])).E, wave)
    for header in ("x E", ""):
        np.savetxt(tmp_path / "a.txt", np.c_[X, wave][::-1], header=header)
        assert np.array_equal(start(tmp_path / "a.txt").E, wave)
        np.savetxt(tmp_path / "a.txt", np.c_[X + 1j, wave], header=header)
        with pytest.raises(ValueError, match="real numbers"):
            start(tmp_path / "a.txt")


def test_fortran_leaves_out_the_letter_of_a_long_exponent(tmp_path):
    (tmp_path / "a.dat").write_text(" 1.2500-101\n-0.2500-300\n 1.0000E-99\n 3.0000+100\n")
    assert start(tmp_path / "a.dat", grid={"shape": 4}).E.tolist() == [1.25e-101, -0.25e-300, 1e-99, 3e100]


def test_a_table_over_k_for_a_growth_is_said_to_lie_over_kx(tmp_path):
    with gives("table-over-kx", "read as kx"):
        start(model={"file": table(tmp_path, "k,growth", X, E)})
    with withholds("table-over-kx"):
        start(model={"file": table(tmp_path, "k,growth", X - 3, E)})


def test_the_command_begins_by_saying_what_it_read(tmp_path):
    path = table(tmp_path, "x [m],E_real [mV/m],E_imag,background,absorber", 8 * X / np.pi, E, E, 0 * E, E)
    case = {
        "plasma": PLASMA,
        "grid": {"shape": 8, "length": "16*m"},
        "initial": {"file": "a.csv", "u": 0, "ut": 0},
        "model": {"file": "a.csv", "absorber": 0},
        "time": {"scheme": "etd4", "tau": 1e-3, "end": 1e-3},
    }
    assert cli("run", case_file(tmp_path, case), "--out", tmp_path / "out").stderr.splitlines()[:6] == [
        f"read from {path}:",
        "  x as a coordinate, converted from m",
        "  E_real as the real part of E, converted from mV/m",
        "  E_imag as the imaginary part of E, in the model's units",
        "  background as background, in the model's units",
        "  replaced by the case: absorber",
    ]


def test_what_python_gave_is_no_input_file(tmp_path, capsys):
    model = zf.Model(background=0 * X, growth=lambda kx: 0 * kx, damping_E=lambda k: k)
    case = {"initial": zf.State(zf.Grid(8), 0.1), "model": model, "time": TIME | {"end": 0.1}}
    with recorded() as found:
        zf.run(case, tmp_path, progress=True)
    assert not found and "read from" not in capsys.readouterr().err
