import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import zakfast as zf
from tests.support import noise, small_case
from zakfast.plots import spectra, vtk
from zakfast.storage.records import Records
from zakfast.storage.snapshots import snapshot_at

pytestmark = pytest.mark.filterwarnings("ignore::zakfast.AccuracyWarning")


@pytest.mark.parametrize(("shape", "field"), [((9,), None), ((8, 6), "electrostatic"), ((8, 6, 5), None)])
def test_vtk_finds_each_value_at_its_place_and_time(tmp_path, monkeypatch, shape, field):
    monkeypatch.setattr(vtk, "BLOCK_POINTS", 100)
    grid = {"origin": [-1, 2, 3][: len(shape)]}
    run = zf.run(small_case(shape, grid=grid, model={"field": field}, time={"scheme": "etd4"}), tmp_path)
    index = zf.export(tmp_path)
    entries = ElementTree.parse(index).findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == run.times.tolist()
    reader, state = vtkXMLImageDataReader(), run[-1]
    reader.SetFileName(str(index.parent / entries[-1].get("file")))
    reader.Update()
    image = reader.GetOutput()
    assert image.GetFieldData().GetArray("TimeValue").GetValue(0) == state.t
    u, E_imag = (vtk_to_numpy(image.GetPointData().GetArray(name)) for name in ("u", "E_imag"))
    for n in range(image.GetNumberOfPoints()):
        cell = tuple(
            np.rint((np.array(image.GetPoint(n)[: len(shape)]) - state.grid.origin) / state.grid.dx).astype(int)
        )
        assert u[n] == state.u[cell]
        assert np.array_equal(E_imag[n], [*state.E[:, *cell].imag, 0] if field else state.E[cell].imag)
    zf.run(small_case(), tmp_path, overwrite=True)
    assert not index.exists()


@pytest.mark.parametrize("shape", [(16,), (12, 10), (6, 8, 5)], ids=str)
def test_records_are_drawn_and_notebooks_get_a_picture(tmp_path, shape):
    run = zf.run(small_case(shape, record={"every": 0.01, "k_max": 1.2}), tmp_path)
    assert {"k_t.png", "mean_spectrum.png", "k_omega.png"} <= {path.name for path in zf.plot(tmp_path)}
    for shown in (run, run[-1]):
        assert "<img" in shown._repr_html_() and f"{zf.mass(run[-1]):.6g}" in shown._repr_html_()


@pytest.mark.parametrize("shape", [(7, 6, 8), (6, 5, 7), (1, 9, 8), (9, 1, 8)], ids=str)
def test_spectra_that_are_summed_a_few_planes_at_a_time(tmp_path, monkeypatch, shape):
    time = {"scheme": "etd4", "tau": 0.01, "end": 0.02}
    run = zf.run({"initial": noise(shape), "time": time, "record": {"every": 0.01}}, tmp_path)
    snapshot, records = snapshot_at(tmp_path), Records(tmp_path / "records")
    whole = spectra.power_over_k(snapshot, "E")[1]
    assert whole.sum() * snapshot.grid.volume == pytest.approx(zf.mass(run[-1]))
    monkeypatch.setattr(spectra, "BLOCK_POINTS", 20)
    assert spectra.power_over_k(snapshot, "E")[1] == pytest.approx(whole)
    for name, axis in itertools.product("Eu", range(3) if min(shape) > 1 else ()):
        assert records.projection(name, axis) == pytest.approx(records.mean(name).sum(axis))
