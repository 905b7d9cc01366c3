import gc
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", derandomize=True, max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

pytest.register_assert_rewrite("tests.support")


def pytest_configure():
    """A shell's background job ignores Ctrl-C. The tests that send it would then never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """Keep the garbage collector from searching the imported libraries again and again."""
    gc.freeze()


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are built, and saved as empty files. Rendering them is slow, and tests/plots does it."""

    def save_nothing(figure, target, **options):
        if isinstance(target, str | Path):
            Path(target).touch()

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", save_nothing)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch, unrendered):
    """For the examples of the manual."""
    monkeypatch.chdir(tmp_path)
