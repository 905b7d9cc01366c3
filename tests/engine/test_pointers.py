"""llvmlite will remove typed pointers, so our instructions must do without them."""

import ast
import re

import numpy as np
import pytest
from llvmlite import binding

import zakfast as zf
from tests.support import ROOT
from zakfast.engine.assembly import arguments, assembler
from zakfast.engine.compiler import cache, loops, machine_code
from zakfast.engine.fft import op_functions

NEEDED_KEYWORDS = {"load": "typ", "load_atomic": "typ", "gep": "source_etype"}


def typed_pointers_in(source):
    """The lines that llvmlite's notice of deprecation asks to change."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and node.attr in ("as_pointer", "pointee"):
            yield node.lineno
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            needed = re.search(r"build(er)?$", ast.unparse(node.func.value)) and NEEDED_KEYWORDS.get(node.func.attr)
            lacks_type = needed and needed not in [keyword.arg for keyword in node.keywords]
            if lacks_type or (node.func.attr == "PointerType" and node.args):
                yield node.lineno


@pytest.mark.parametrize(
    "line", ["kind.as_pointer()", "x.type.pointee", "ir.PointerType(kind)", "self.builder.load(x)", "builder.gep(x, i)"]
)
def test_the_search_finds_each_use(line):
    assert list(typed_pointers_in(line)) == [1]


def test_the_source_has_none():
    paths = list((ROOT / "zakfast/engine").rglob("*.py"))
    assert paths and [(path.name, line) for path in paths for line in typed_pointers_in(path.read_text())] == []


def test_the_emitted_loops_have_none_but_those_of_llvmlites_own_alloca(monkeypatch):
    def solve():
        start = zf.State(zf.Grid((11, 4)), E=0.1)
        return zf.solve(start, 0.01, 0.01, "etd4", model=zf.Model(forcing_E="tan(u)*E"))

    def parse(text, *rest, parse=binding.parse_assembly):
        modules.append(text)
        return parse(text, *rest)

    expected, modules = solve(), []  # Numba's part is now compiled
    monkeypatch.setattr(binding, "parse_assembly", parse)
    monkeypatch.setattr(cache, "cache_folder", lambda: None)
    monkeypatch.setattr(machine_code, "_addresses", {})
    monkeypatch.setattr(loops, "_addresses", {})
    monkeypatch.setattr(op_functions, "_address", op_functions._address.__wrapped__)
    monkeypatch.setattr(arguments, "NEAR_CACHE_BYTES", 0)
    monkeypatch.setattr(assembler, "CACHE_BYTES", 0)
    assert np.array_equal(solve().E, expected.E)
    assert any("llvm.prefetch" in text for text in modules)
    for text in modules:
        assert set(re.findall(r"\* *(\S+?)[,)\s]", text)) <= set(re.findall(r"(\S+) = alloca", text))
