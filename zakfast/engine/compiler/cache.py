"""The cache of compiled code on disk: never stale, safe to share, and mended where it is damaged.

An entry is one file, named by a hash of all that its code depends on. It appears whole or not at all,
and starts with a checksum. So reading takes no lock, and processes that race can only write the same thing.
Numba's own cache keeps an index of numbered files, which a race can cross, and misses edits to callees.

For the functions that Numba compiles, this needs private parts of it. They are imported and used only within `Entry`,
so that `compiling.py` can go on without the cache if one of them changes.
"""

import contextlib
import fcntl
import hashlib
import os
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import config

from zakfast.engine.compiler.ingredients import ingredients
from zakfast.engine.compiler.vectors import vector_bytes
from zakfast.host import signals

ENGINE = Path(__file__).parent.parent
CHECKSUM_BYTES = 32
LOOK_EVERY = 0.05  # seconds between looks for an entry that another process is compiling
PATIENCE = 60.0  # seconds after which that process is taken to be stuck
# The settings of Numba that change the code it makes.
SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "ENABLE_AVX", "LOOP_VECTORIZE", "SLP_VECTORIZE")


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(ENGINE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


# Taken at import, so that it describes the source that this process runs even if that is upgraded later.
SOURCE_DIGEST = _source_digest()
VERSIONS = f"{sys.version} {numba.__version__} {llvmlite.__version__} {np.__version__}"
ENGINE_DIGEST = hashlib.sha256(f"{SOURCE_DIGEST} {VERSIONS}".encode()).hexdigest()[:16]


def _roots() -> Iterator[Path]:
    """The folders that may hold the cache, in the order of preference."""
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR) / "zakfast"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "zakfast"
    with contextlib.suppress(OSError):
        private = Path(tempfile.gettempdir()) / f"zakfast-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        if private.lstat().st_uid == os.getuid():  # never load code that another user planted
            yield private


@cache
def cache_folder() -> Path | None:
    """The folder of the cache, under the first root that can be written to. None means that there is no cache."""
    for root in _roots():
        folder = root / ENGINE_DIGEST
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK | os.X_OK):
                return folder
    return None


def _checksum(path: Path, payload: bytes) -> bytes:
    """The checksum of an entry. It covers the name too, so that a file under another entry's name counts as damaged."""
    return hashlib.sha256(f"{ENGINE_DIGEST}/{path.name}".encode() + payload).digest()


def read(path: Path) -> bytes | None:
    """The entry at `path`, or None if it is missing or damaged."""
    try:
        data = path.read_bytes()
    except OSError:
        return None
    checksum, payload = data[:CHECKSUM_BYTES], data[CHECKSUM_BYTES:]
    return payload if checksum == _checksum(path, payload) else None


def write(path: Path, payload: bytes) -> None:
    """Store `payload` as the entry at `path`, whole or not at all."""
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    with contextlib.suppress(OSError):  # a full disk only costs the cache
        try:
            partial.write_bytes(_checksum(path, payload) + payload)
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    if config.DEBUG_CACHE:
        print(f"[cache] data saved to {path}")


class Entry:
    """The cached code of one function. Numba calls `load_overload`, and after a miss `save_overload`.

    A miss takes a lock, which is given back when the compilation ends.
    """

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self.cache_path, self._function = folder, function
        self._lock = contextlib.ExitStack()
        self._is_complete = False  # whether the code has been loaded, or offered for saving

    def dispatcher(self, signature: Any, options: dict[str, Any]) -> Any:
        """Compile or load the function, and return what `numba.njit(signature, **options)` would."""
        dispatcher = numba.njit(**options)(self._function)
        self._compile(dispatcher, signature)
        dispatcher.disable_compile()
        return dispatcher

    def callback(self, signature: Any, options: dict[str, Any]) -> Any:
        """Compile or load the function, and return what `numba.cfunc(signature, **options)` would."""
        from numba.core.ccallback import CFunc

        wrapper = CFunc(self._function, (signature.args, signature.return_type), locals={}, options=options)
        self._compile(wrapper)
        return wrapper

    def _compile(self, target: Any, *arguments: Any) -> None:
        """Call `target.compile(*arguments)` with this entry as its cache. `target` wraps the function."""
        self._kind = type(target).__name__  # it tells apart the ways in which one function can be compiled
        target._cache = self
        with self._lock:
            target.compile(*arguments)
        if not self._is_complete:
            raise RuntimeError("Numba did not call the cache that it was given")

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled code, or None if this process must compile it. If another one is at it, wait for that."""
        from numba.core import compiler, serialize
        from numba.core.runtime import rtsys

        self._path = self._path_for(signature, context)
        payload = read(self._path)
        deadline = time.monotonic() + PATIENCE
        while payload is None:
            may_compile = self._try_to_lock() or time.monotonic() > deadline
            payload = read(self._path)
            if payload is None and may_compile:
                return None
            if payload is None:
                signals.raise_if_stop_requested()
                time.sleep(LOOK_EVERY)
        # Numba's own cache would load all its registries here, which takes 0.3 s, and which only compiling needs.
        rtsys.initialize(context)
        self._is_complete = True
        return compiler.CompileResult._rebuild(context, *serialize.cloudpickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        from numba.core import serialize

        self._is_complete = True
        if result.library.has_dynamic_globals:  # it holds addresses of this process
            return
        write(self._path, serialize.dumps(result._reduce()))

    def _path_for(self, signature: Any, context: Any) -> Path:
        processor = context.codegen().magic_tuple(), vector_bytes()
        settings = tuple(getattr(config, name) for name in SETTINGS)
        key = repr(
            [self._kind, self._function.__module__, str(signature), processor, settings, ingredients(self._function)]
        )
        return self.cache_path / f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.code"

    def _try_to_lock(self) -> bool:
        """Take the entry's lock, and return False if another process holds it.

        The lock only saves work, so on a file system without locks this returns True.
        """
        try:
            file = self._lock.enter_context(open(self._path.with_suffix(".lock"), "a"))  # noqa: SIM115
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._lock.close()
            return False
        except OSError:
            pass
        return True
