"""The shape of the package. import-linter holds its layers."""

import ast
import dataclasses
import graphlib
import re
import subprocess
import sys
from collections import defaultdict

import grimp

from tests.support import ROOT
from zakfast.cases.case import KEYS
from zakfast.model import PARAMETERS, TERMS, Model
from zakfast.version import __version__

SOURCES = sorted((ROOT / "zakfast").rglob("*.py"))
DECLARATIONS = ROOT / "zakfast" / "model" / "arguments.py"


def test_no_import_circle():
    graph = grimp.build_graph("zakfast", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(SOURCES)


def test_checks_import_only_types_from_the_simulation():
    graph = grimp.build_graph("zakfast", exclude_type_checking_imports=True, cache_dir=None)
    assert not graph.chain_exists("zakfast.checks", "zakfast.simulation", as_packages=True)


def test_no_two_classes_or_aliases_share_a_name():
    homes = defaultdict(list)
    for path in SOURCES:
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(path)
            elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "Array":
                homes["Array"].append(path)
    assert homes["Array"] and homes["State"]
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_no_way_round_the_layers():
    """The top of the package reaches every layer, and import-linter cannot see an import by a string."""
    graph = grimp.build_graph("zakfast", cache_dir=None)
    assert graph.find_modules_that_directly_import("zakfast") == set()
    for path in set(SOURCES) - {ROOT / "zakfast" / "__init__.py"}:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
                assert "zakfast" not in ast.unparse(node), path


def test_importing_the_package_loads_no_library():
    code = "import sys, zakfast; print(zakfast.__version__, {'numpy', 'matplotlib', 'numba'} & set(sys.modules))"
    printed = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert printed == f"{__version__} set()\n"


def test_folders_stay_small_and_say_what_they_are_for():
    for folder in {path.parent for path in SOURCES}:
        assert len(list(folder.glob("*.py"))) <= 12, folder
        assert (folder / "__init__.py").read_text().startswith('"""'), folder


def test_a_term_has_one_home():
    """Apart from the list that declares all parameters."""
    texts = [path.read_text().lower() for path in SOURCES if path != DECLARATIONS]
    for name in ("pump", "damping_u"):
        assert 1 <= sum(name in text for text in texts) <= 3, name


def names_and_keys(path):
    """The words in the identifiers of a module, and in those of its strings that are no sentences."""
    for node in ast.walk(ast.parse(path.read_text())):
        texts = [getattr(node, part, None) for part in ("id", "attr", "arg", "name", "module", "value")]
        for text in texts:
            if isinstance(text, str) and " " not in text:
                yield from (text, *(word for word in re.split("[_.]", text) if word != "growth"))  # that of τ, too


def test_the_loop_and_the_general_schemes_name_no_field_and_no_term():
    # A System lists these two itself, for any equations: an envelope of its drives, and times at which it jumps.
    terms = {term.name() for term in TERMS} - {"envelope", "jumps"}
    forbidden = {"E", "u", "ut", "v", "FIELDS", "electrons", "sound", "langmuir", "ZakharovSystem", "waves_on", *terms}
    schemes = [ROOT / "zakfast" / "schemes" / f"{name}.py" for name in ("etd4", "adams", "krogstad")]
    paths = [*(ROOT / "zakfast" / "simulation").rglob("*.py"), *schemes]
    assert len(paths) > 20 and {"beam", "pump", "noise_E"} <= forbidden
    assert {path.name: found for path in paths if (found := forbidden & set(names_and_keys(path)))} == {}


def test_a_parameter_is_declared_once():
    arguments = [field.name for field in dataclasses.fields(Model) if field.name not in ("_unstored", "plasma")]
    assert arguments == list(PARAMETERS) == [key for key in KEYS["model"] if key != "file"]
    assert {id(term.parameter) for term in TERMS} <= set(map(id, PARAMETERS.values()))
    kinds = {type(parameter).__name__ for parameter in PARAMETERS.values()}
    for path in set(SOURCES) - {DECLARATIONS}:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in kinds:
                assert not {getattr(argument, "value", None) for argument in node.args} & set(PARAMETERS), path
