"""Lost output fails a command only if that output is what the command is for."""

import contextlib
import io
import os
import sys
import warnings

import pytest

import zakfast as zf
from tests.support import ZAKFAST, call, same_bits, small_case
from zakfast.host import progress

needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")


def redirected(redirection, *words, **options):
    return call("sh", "-c", f'exec "$@" {redirection}', "sh", *ZAKFAST, *words, **options)


@needs_full_device
@pytest.mark.parametrize(
    ("redirection", "words"),
    [
        (">/dev/full", "example demo"),
        (">/dev/full", "--help"),
        (">/dev/full", "--version"),
        (">/dev/full", "sweep smooth --dry-run --out out"),
        (">&-", "example"),
        (">&-", "run --help"),
    ],
)
def test_a_listing_that_cannot_be_written_fails(tmp_path, redirection, words):
    (line,) = redirected(redirection, *words.split(), status=1, cwd=tmp_path).stderr.splitlines()
    assert line.startswith("error: ")


@needs_full_device
@pytest.mark.parametrize("redirection", ["<&- >&- 2>&-", ">/dev/full 2>&1"])
def test_a_lost_log_changes_no_exit_status(tmp_path, redirection):
    redirected(redirection, "run", "smooth", "--out", tmp_path, "--set", "output.drift_limit=1e-12")
    assert zf.Run(tmp_path).status == "finished"
    redirected(redirection, "run", status=2)


class Full(io.StringIO):
    def write(self, text):
        raise OSError(28, "No space left on device")


def closed():
    with io.StringIO() as stream:
        return stream


def show_on_stderr(message, *_):
    """What Python does with a warning, when pytest does not record it."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            sys.stderr.write(str(message))


@pytest.mark.parametrize("stream", [None, closed(), Full()])
def test_python_needs_no_stderr(tmp_path, monkeypatch, stream):
    case = small_case(time={"scheme": "strang", "tau": 0.1})
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "FIRST_LINE", 0.0)
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = show_on_stderr
        run = zf.run(case, tmp_path, progress=True)
        assert same_bits(zf.solve(run[0], 0.2, 0.1, "strang", progress=True), zf.solve(run[0], 0.2, 0.1, "strang"))
    assert run.status == "finished"
