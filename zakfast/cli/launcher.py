"""Find out whether mpiexec or srun started this process, and join its other ranks."""

import os
from typing import Any

SWITCH = "ZAKFAST_MPI"
WITHOUT_MPI = f"To run on one process, as in a shell from `srun --pty`, set {SWITCH}=0"
# Each launcher's count of ranks and this rank's number. Slurm comes last, since mpiexec may use srun.
VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("PALS_LOCAL_SIZE", "PALS_RANKID"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
# Some tell only the number.
NUMBERS = ("PMIX_RANK", "PALS_RANKID")


def _number(name: str) -> int | None:
    value = os.environ.get(name, "")
    return int(value) if value.isdigit() else None


def is_switched_off() -> bool:
    return os.environ.get(SWITCH, "").strip().lower() in ("0", "off", "no", "false")


def launched() -> tuple[int | None, int]:
    """The ranks and this one's number, as the launcher tells them. The ranks are None if only MPI knows them."""
    if is_switched_off():
        return 1, 0
    if "PMI_PORT" in os.environ and (rank := _number("PMI_ID")) is not None:  # MPICH's `mpiexec -pmi-port`
        return None, rank
    for size, number in VARIABLES:
        if count := _number(size):
            return None if size == "PALS_LOCAL_SIZE" and count == 1 else count, _number(number) or 0
    return next(((None, rank) for name in NUMBERS if (rank := _number(name)) is not None), (1, 0))


def library() -> str:
    """The name and version of the MPI library that is loaded."""
    from mpi4py import MPI

    return " ".join(MPI.Get_library_version().split("\n")[0].split(",")[0].replace("Version:", "").split()).strip("\0")


def _mismatch(size: int) -> ValueError:
    flag = "--mpi=pmix" if library().startswith("Open MPI") else "--mpi=pmi2"
    return ValueError(
        f"the launcher started {size} ranks, but each is alone: the launcher and the MPI library ({library()}) "
        f"do not match. Use `srun {flag}`, or the mpiexec of that library. {WITHOUT_MPI}"
    )


def world() -> Any:
    """The communicator of all ranks; None for a process that is alone. This starts MPI."""
    size = launched()[0]
    if size == 1:
        return None
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        if size is None and "PMI_PORT" not in os.environ:
            return None
        raise ValueError(
            "several ranks were launched, but mpi4py finds no MPI library: load your site's MPI module, "
            f"or install zakfast's mpich extra and use its mpiexec. {WITHOUT_MPI}"
        ) from None
    if size and library().startswith("Open MPI") and not {"PMIX_RANK", "PMI_RANK"} & set(os.environ):
        raise _mismatch(size)  # it would abort with a page about how it was built
    if not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    if size and MPI.COMM_WORLD.Get_size() < size:
        raise _mismatch(size)
    return MPI.COMM_WORLD if MPI.COMM_WORLD.Get_size() > 1 else None
