"""An unknown keyword argument is a TypeError that names the one that was meant."""

import dataclasses
import inspect
import pickle

import pytest

import zakfast as zf

PUBLIC = [getattr(zf, name) for name in zf.__all__ if name not in ("initial", "AccuracyWarning", "BlowUpError")]
PUBLIC += [getattr(zf.initial, name) for name in zf.initial.__all__]


@pytest.mark.parametrize(
    ("public", "word", "meant"),
    [
        (zf.solve, "dt", "'tau'"),
        (zf.states, "dt", "'tau'"),
        (zf.Simulation, "dt", "'tau'"),
        (zf.solve, "rtol", "'tol'"),
        (zf.solve, "dealiasing", "'dealias'"),
        (zf.Model, "damping", "'damping_E' or 'damping_u' or 'damping_T'"),
        (zf.Model, "damping_e", "'damping_E'"),
        (zf.Grid, "L", "'length'"),
        (zf.State, "n", "'u'"),
    ],
)
def test_the_right_name_is_suggested(public, word, meant):
    with pytest.raises(TypeError, match=rf"{public.__name__}\(\) got .* '{word}'\. Did you mean {meant}\?"):
        public(**{word: 1})


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_every_public_name_lists_its_arguments_and_keeps_its_signature(public):
    names = ", ".join(inspect.signature(public).parameters)
    with pytest.raises(TypeError, match=f"'qqq'. Its arguments are {names}.$"):
        public(qqq=1)
    assert pickle.loads(pickle.dumps(public)) is public


def test_replacing_a_term_suggests_too():
    with pytest.raises(TypeError, match="Did you mean 'noise_E' or 'noise_u'"):
        dataclasses.replace(zf.Model(), noise=1)
