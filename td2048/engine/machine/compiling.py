"""How kernels are compiled, and cached between processes."""

import contextlib
import functools
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import codegen

Kernel = Callable[..., Any]

# Kernels never allocate, so reference counting is off. fastmath stays off as well:
# it would reorder sums differently on each CPU.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Read as the engine is imported, so that a later edit cannot file these kernels under its own name.
_ENGINE_SOURCE = b"".join(map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py"))))


def inlined(function: Kernel) -> Kernel:
    """Compile a small function into its callers."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def spliced(function: Kernel) -> Kernel:
    """Paste a function into its callers before compiling.

    numba optimises a function again within each caller, so a level of calls above large ones costs seconds.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)


def compiled(function: Kernel) -> Kernel:
    """Compile a function that only other kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def cpu_features() -> list[str]:
    """The instruction sets that numba compiles for, such as `+avx2`."""
    chosen = numba.config.CPU_FEATURES
    return (codegen.get_host_cpu_features() if chosen is None else chosen).split(",")


@functools.cache
def _cache_folder() -> Path | None:
    # numba checks only an entry point's own file for changes, so the name covers them all.
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.CPU_NAME} {cpu_features()}".encode())
    digest.update(_ENGINE_SOURCE)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [os.environ.get("TD2048_CACHE") or Path(user_cache, "td2048")]
    if hasattr(os, "getuid"):
        roots.append(Path(tempfile.gettempdir(), f"td2048-cache-{os.getuid()}"))
    for root in map(Path, roots):
        folder = root / digest.hexdigest()[:16]
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.parent == Path(tempfile.gettempdir()) and root.stat().st_uid != os.getuid():
                continue  # The cache holds code, so another user must not supply it.
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _load_or_compile(function: Kernel, signature: tuple[Any, ...]) -> Kernel:
    def build(folder: Path | None) -> Kernel:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(nogil=True, cache=folder is not None, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = usual
        if folder is not None:
            # The public way to a cached kernel first imports the whole compiler: half a second.
            cached = dispatcher._cache._load_overload(signature, dispatcher.targetctx)
            if cached is not None:
                dispatcher.add_overload(cached)
        dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher

    folder = _cache_folder()
    if folder is not None:
        # numba writes its cache without a lock. A full disk or a damaged entry
        # may cost a compilation, but never the run.
        with contextlib.suppress(Exception), FileLock(folder / f"{function.__name__}.lock"):
            try:
                return build(folder)
            except Exception:
                for entry in folder.rglob(f"*.{function.__name__}-*"):
                    entry.unlink()
                return build(folder)
    return build(None)


def entry_point(function: Kernel) -> Kernel:
    """Compile a function that Python calls. Its argument types must be the same on every call."""
    kernel: Kernel | None = None
    first_call = threading.Lock()

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal kernel
        with first_call:
            kernel = kernel or _load_or_compile(function, tuple(map(numba.typeof, arguments)))
        return kernel(*arguments)

    return call
