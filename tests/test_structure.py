"""The shape of the package. import-linter holds its layers."""

import graphlib

import grimp

from tests.support import ROOT

SOURCES = sorted((ROOT / "zakfast").rglob("*.py"))


def test_no_import_circle():
    graph = grimp.build_graph("zakfast", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(SOURCES)


def test_folders_stay_small_and_say_what_they_are_for():
    for folder in {path.parent for path in SOURCES}:
        assert len(list(folder.glob("*.py"))) <= 12, folder
        assert (folder / "__init__.py").read_text().startswith('"""'), folder


def test_a_term_has_one_home():
    for name in ("pump", "damping_u"):
        assert 1 <= sum(name in path.read_text().lower() for path in SOURCES) <= 3, name
