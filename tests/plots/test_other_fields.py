"""Pictures and sweeps of systems whose fields are not those of the Zakharov system."""

import ast
import re

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import zakfast as zf
from tests.support import ROOT, small_case
from zakfast.plots import zakharov
from zakfast.plots.canvas import symbol
from zakfast.plots.convergence import draw_convergence
from zakfast.plots.fields import draw_fields
from zakfast.storage import results
from zakfast.storage.folder import Folder
from zakfast.storage.snapshots import write_state
from zakfast.studies import errors
from zakfast.studies.norms import Rounding, distances

# The description of the Zakharov system, and the picture of one of its terms.
ABOUT_ZAKHAROV = ("zakharov.py", "beam.py")
# Also within a word, as in error_E, but not the accent u among LaTeX's.
ZAKHAROV_FIELD = re.compile(r"(?<![A-Za-z0-9=])(E|u|ut|Eu|background|zakharov_fields)(?![A-Za-z0-9])|^FIELDS$")


def names_in_code(source):
    """The words of `source` that name a field of the Zakharov system, outside comments and docstrings."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    words = [value for node in nodes if node not in docstrings for _, value in ast.iter_fields(node)]
    return [word for word in words if isinstance(word, str) and ZAKHAROV_FIELD.search(word)]


def test_no_field_of_the_zakharov_system_is_named():
    package = ROOT / "zakfast"
    paths = [*(package / "studies").rglob("*.py"), *(package / "plots").rglob("*.py"), package / "storage/results.py"]
    found = {path.name: names for path in paths if (names := names_in_code(path.read_text()))}
    assert set(found) == set(ABOUT_ZAKHAROV), found


def three_fields(grid, t=0.0):
    x = sum(grid.x) + np.zeros(grid.shape)
    fields = {"psi": (2 + np.cos(x - t)) * np.exp(1j * x), "n": np.sin(2 * x + t), "phi_1": -np.cos(x) * (1 + t)}
    return zf.State._of(grid, fields, t)


def folder_of(path, states):
    folder = Folder(path)
    folder.set_status("finished")
    folder.case.touch()
    (path / "snapshots").mkdir()
    lines = ["t,step,mass,tail,max_abs_psi,max_abs_n,max_abs_phi_1,flux"]
    for step, state in enumerate(states):
        write_state(path / f"snapshots/step_{step:010d}.nc", state, {})
        largest = [abs(f).max() for f in state.fields.values()]
        lines.append(",".join(map(str, [state.t, step, 9 + 1e-8 * step, 1e-20, *largest, step**2])))
    folder.diagnostics.write_text("\n".join(lines) + "\n")
    return path


def titles(figure):
    return [panel.get_title() for panel in figure.axes if panel.get_title()]


@pytest.mark.parametrize("shape", [(16,), (16, 12)], ids=str)
def test_a_folder_of_three_other_fields_is_drawn(tmp_path, shape):
    states = [three_fields(zf.Grid(shape), t) for t in (0.0, 0.5, 1.0)]
    figures = zf.figures(folder_of(tmp_path, states))
    psi, phi = r"\mathrm{psi}", r"\mathrm{phi\_1}"
    assert titles(figures["fields"]) == [f"$|{psi}|$", "$n$", f"${phi}$"]
    for panel, expected in zip(figures["fields"].axes, states[-1].fields.values(), strict=False):
        image, is_real = panel.images[0], np.isrealobj(expected)
        values = image.get_array()[-1] if len(shape) == 1 else image.get_array().T
        assert np.asarray(values) == pytest.approx(expected if is_real else abs(expected))
        assert image.get_clim()[0] == (-image.get_clim()[1] if is_real else 0)
    assert titles(figures["spectra"]) == titles(figures["k_t"]) == [f"spectrum of ${f}$" for f in (psi, "n", phi)]
    extremes, flux = figures["invariants"].axes[-2:]
    assert extremes.get_legend_handles_labels()[1] == [f"max $|{f}|$" for f in (psi, "n", phi)]
    assert (flux.get_title(), flux.lines[0].get_ydata().tolist()) == ("flux", [0, 1, 4])


def test_three_other_fields_go_into_files_and_notebooks(tmp_path):
    states = [three_fields(zf.Grid((8, 6)), t) for t in (0.0, 1.0)]
    names = [path.name for path in zf.plot(folder_of(tmp_path, states), movie=True)]
    assert names == ["fields.png", "spectra.png", "invariants.png", "movie.gif"]
    assert "<img" in zf.Run(tmp_path)._repr_html_() and "components of psi" in states[0]._repr_html_()
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(zf.export(tmp_path).parent / "step_0000000001.vti"))
    reader.Update()
    psi, n, phi = states[-1].fields.values()
    for name, values in {"abs_psi": abs(psi), "psi_real": psi.real, "psi_imag": psi.imag, "n": n, "phi_1": phi}.items():
        assert vtk_to_numpy(reader.GetOutput().GetPointData().GetArray(name)) == pytest.approx(values.T.ravel())


@pytest.mark.parametrize("shape", [(8,), (8, 8)], ids=str)
def test_many_fields_fill_rows_and_a_real_vector_shows_its_length(tmp_path, shape):
    grid = zf.Grid(shape)
    wave = np.cos(grid.x[0]) + np.zeros(shape)
    fields = {"V": np.array([3 * wave, 0 * wave, -4 * wave])} | dict.fromkeys("abcd", wave)
    write_state(tmp_path / "state.nc", zf.State._of(grid, fields, 0.0), {})
    figure = draw_fields([tmp_path / "state.nc"])
    assert titles(figure) == ["$|V|$", "$a$", "$b$", "$c$", "$d$"]
    assert figure.axes[0].get_subplotspec().get_geometry()[:2] == (2, 3)
    drawn = figure.axes[0].lines[0].get_ydata() if len(shape) == 1 else figure.axes[0].images[0].get_array().T
    assert np.asarray(drawn) == pytest.approx(5 * abs(wave))


def test_errors_of_other_fields_are_measured_tabulated_and_drawn(tmp_path):
    """The error of each field is τ²cos(3x). The name u does not bring the norm of the Zakharov system's u."""
    grid, names = zf.Grid(16), ["psi", "u", "n_max"]
    truth = zf.State._of(grid, {"psi": np.ones(16, complex), "u": np.ones(16), "n_max": np.ones(16)}, 1.0)
    table, measured = [], []
    for tau in (0.2, 0.1):
        state = truth._replaced({name: f + tau**2 * np.cos(3 * grid.x[0]) for name, f in truth.fields.items()})
        measured.append(distances(state, truth, 1, ["max"], Rounding(zf.Model(), steps=10, is_splitting=False)))
        row = {"scheme": "mine", "tau": tau, "K": 16, "status": "ok"} | {f"error_{name}": None for name in names}
        table.append(row | {"order": None, "reference": "exact", "reference_error": None, "run": str(tau)})
    errors.add_columns(table, names, ["max"])
    errors.fill_in(table, measured, {})
    results.write(tmp_path, table)
    fine = results.read(tmp_path)[1]
    for name in names:
        assert fine[f"error_{name}"] == pytest.approx(0.01 * 3 * np.pi**0.5)
        assert (fine[f"error_{name}_max"], fine[f"order_{name}_max"], fine["order"]) == pytest.approx((0.01, 2, 2))
    assert zf.table(tmp_path).startswith("error_psi, with its order in tau")
    assert results.aligned(table).splitlines()[2].split()[4:7] == ["5.32e-02"] * 3
    symbols = [r"\mathrm{psi}", "u", r"\mathrm{n\_max}"]
    expected = [f"error of ${symbol}$ in ${norm}$" for norm in ("H^{1}", r"L^\infty") for symbol in symbols]
    assert titles(draw_convergence(table, 1)) == expected


def test_records_without_a_case_get_no_dispersion_curves(tmp_path, monkeypatch):
    zf.run(small_case((16,), record={"every": 0.01, "k_max": 1.2}, output={"every": 1}), tmp_path)
    (tmp_path / "case.toml").write_text("")
    monkeypatch.setitem(zakharov.SYMBOLS, "E", symbol("psi"))
    figure = zf.figures(tmp_path)["k_omega"]
    figure.savefig(tmp_path / "k_omega.png", dpi=30)
    assert titles(figure)[0] == r"$|\hat{\mathrm{psi}}|^2$"
    assert figure.axes[0].collections and not figure.axes[0].lines
