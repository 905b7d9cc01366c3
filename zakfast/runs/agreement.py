"""Ranks that were launched with different work would splice it into one wrong result. So they compare first."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from zakfast.cases.case import Tables
from zakfast.host.ranks import Ranks
from zakfast.storage import nfs
from zakfast.version import __version__

PIECE, MOST_PIECES = 2**16, 1024  # a larger file is compared by its size and by so many pieces, spread evenly


def _digest(path: str) -> str | None:
    """The size and hash of a file; None if it cannot be read, which its reader will explain."""
    digest = hashlib.sha256()
    try:
        with open(nfs.fresh(Path(path)), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            for start in range(0, size, max(PIECE, size // MOST_PIECES)):
                digest.update(os.pread(file.fileno(), PIECE, start))
    except OSError:
        return None
    return f"{size} bytes with the hash {digest.hexdigest()[:16]}"


def _plain(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=lambda other: repr(np.asarray(other).tolist()))


def require_same_work(ranks: Ranks, command: str, folder: Path, tables: Tables) -> None:
    """Refuse ranks whose command, folder or case `tables` differ in more than their threads."""
    if ranks.size == 1:
        return
    facts = {
        "the version of zakfast": __version__,
        "the command": command,
        "the folder": os.path.realpath(folder),
    }
    for name, table in tables.items():
        facts |= {f"{name}.{key}": _plain(value) for key, value in table.items() if key != "threads"}
        if isinstance(file := table.get("file"), str) and Path(file).parent != Path(os.path.abspath(folder)):
            facts[f"the contents of {name}.file"] = str(_digest(file))
    ranks.require_agreement(facts)
