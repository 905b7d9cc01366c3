"""Every public name explains itself in `help`, with an example that runs."""

import doctest
import inspect

import numpy as np
import pytest

import zakfast as zf

PUBLIC = {name: getattr(zf, name) for name in zf.__all__ if name != "initial"}
PUBLIC |= {f"initial.{name}": getattr(zf.initial, name) for name in zf.initial.__all__}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs={"zf": zf, "np": np}):
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize("name", [name for name in PUBLIC if not name.endswith(("Error", "Warning"))])
def test_every_argument_is_described(name):
    section = inspect.getdoc(PUBLIC[name]).partition("Parameters\n----------\n")[2]
    heads = [line.partition(" : ")[0] for line in section.splitlines() if not line.startswith(" ")]
    described = {word for head in heads for word in head.split(", ")}
    assert set(inspect.signature(PUBLIC[name]).parameters) <= described
