"""The warnings that come as records are read."""

import pytest

import zakfast as zf
from tests.support import gives, recorded, withholds


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Samples every 0.1 hold |ω| < 31.4, which lies between the frequencies of the modes 5 and 6."""
    case = {"grid": {"shape": 32}, "initial": {"E": "0.01*cos(x)"}, "record": {"k_max": 6, "every": 0.1}}
    with recorded():  # the run says so too
        return zf.run(case | {"time": {"scheme": "etd4", "tau": 0.01, "end": 2}}, tmp_path_factory.mktemp("run"))


def test_waves_that_are_too_fast_for_the_samples(run):
    with gives("aliased-records", "reach ω = 36.*below 0.0873"):
        run.spectrogram("E", mode=[6])
    with withholds("aliased-records"):
        run.spectrogram("E", mode=[5])


def test_a_window_beyond_the_samples(run):
    with gives("time-window", "asks for t = 1 to 2.2, but the samples go from t = 0 to 2"):
        run.spectrum("E", during=(1, 2.2))
    with withholds("time-window"):
        run.spectrum("E", during=(1, 2.05))
        run.spectrum("E", during=(1, None))
