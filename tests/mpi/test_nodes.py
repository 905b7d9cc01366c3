"""Ranks on several nodes, with a stand-in for the caches of NFS."""

import sys

import h5py
import numpy as np
import pytest

import zakfast as zf
from tests.support import ROOT, call, mpiexec

pytestmark = pytest.mark.xdist_group("ranks")


def test_two_nodes_write_the_files_and_checksums_of_one_process(tmp_path):
    call(*mpiexec(2), sys.executable, "-m", "mpi4py", ROOT / "tests/mpi/two_nodes.py", tmp_path)
    zf.run(tmp_path / "new/folders/run/case.toml", tmp_path / "alone")
    name = "snapshots/step_0000000020.nc"
    with h5py.File(tmp_path / "new/folders/run" / name) as split, h5py.File(tmp_path / "alone" / name) as alone:
        for variable in ("E_real", "E_imag", "u", "ut", "t"):
            assert np.array_equal(split["checksums"][variable], alone["checksums"][variable])


def test_ranks_with_unlike_processors_and_threads_agree_with_one_process(tmp_path):
    call(*mpiexec(3), sys.executable, "-m", "mpi4py", ROOT / "tests/mpi/unlike_ranks.py", tmp_path)
    assert zf.Run(tmp_path / "2D").status == "finished"
