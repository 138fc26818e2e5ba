"""The decorators that compile kernels with numba, and the cache that keeps them between processes.

Decorate a kernel with `entry_point` if Python calls it, and with `compiled` if only other kernels do.
`llvm_inline` and `numba_inline` are like `compiled`, but copy the function into its callers.
"""

import contextlib
import functools
import hashlib
import os
import threading
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, compiler

from td2048 import system

Kernel = Callable[..., Any]

system.require_usable_environment()

# Kernels never allocate, so reference counting is off. fastmath stays off as well:
# it would reorder sums differently on each CPU.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# This is read at import. If a file is edited later, the old kernels must not be cached as those of the new code.
_ENGINE_SOURCE = b"".join(map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py"))))


class _HelperLibrary(codegen.JITCodeLibrary):
    """The LLVM code of a function that only other kernels call.

    numba would optimise it and turn it into machine code, and then do both again within each caller.
    Leaving both to the entry point nearly halves the time to compile.
    """

    codegen = SimpleNamespace(set_env=lambda *_: None)  # It has no machine code to hand an environment to.

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _HelperCompiler(compiler.Compiler):
    def compile_extra(self, function: Kernel) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


_HELPER_OPTIONS = {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler, **_OPTIONS}


def llvm_inline(function: Kernel) -> Kernel:
    """Compile a small function, which LLVM then copies into each caller. Python cannot call it."""
    return numba.njit(forceinline=True, **_HELPER_OPTIONS)(function)


def numba_inline(function: Kernel) -> Kernel:
    """Have numba copy a function into each caller before compiling.

    This suits a function that mostly calls large ones, since it spares the compiler a level of calls.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)


def compiled(function: Kernel) -> Kernel:
    """Compile a function that only other kernels call. Python cannot call it."""
    return numba.njit(**_HELPER_OPTIONS)(function)


def cpu_features() -> list[str]:
    """The instruction sets that numba compiles for, such as `+avx2`."""
    chosen = numba.config.CPU_FEATURES
    return (codegen.get_host_cpu_features() if chosen is None else chosen).split(",")


@functools.cache
def _cache_folder() -> Path | None:
    """numba notices a change only in an entry point's own file. So our folder is named after all of them."""
    digest = hashlib.sha256(
        f"{numba.__version__} {numba.config.CPU_NAME or binding.get_host_cpu_name()} {cpu_features()}".encode()
    )
    digest.update(_ENGINE_SOURCE)
    return system.cache_folder(digest.hexdigest()[:16])


_COMPILED_HERE: set[str] = set()


def was_compiled_here(kernel: Kernel) -> bool:
    """Whether this process had to compile an entry point, because the cache did not have it."""
    return kernel.__name__ in _COMPILED_HERE


def _load_or_compile(function: Kernel, signature: tuple[Any, ...], **options: bool) -> Kernel:
    def build(folder: Path | None) -> Kernel:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(nogil=True, cache=folder is not None, **_OPTIONS | options)(function)
        finally:
            numba.config.CACHE_DIR = usual
        if folder is not None:
            # numba's public way to load a cached kernel first imports its compiler, which takes half a second.
            cached = dispatcher._cache._load_overload(signature, dispatcher.targetctx)
            if cached is not None:
                dispatcher.add_overload(cached)
        if not dispatcher.overloads:
            _COMPILED_HERE.add(function.__name__)
        dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher

    folder = _cache_folder()
    if folder is not None:
        # numba writes its cache without a lock. A full disk or a damaged entry
        # may cost a compilation, but never the run.
        with contextlib.suppress(Exception), system.simple_lock(folder / f"{function.__name__}.lock"):
            try:
                return build(folder)
            except Exception:
                for entry in folder.rglob(f"*.{function.__name__}-*"):
                    entry.unlink()
                return build(folder)
    return build(None)


def entry_point(function: Kernel) -> Kernel:
    """Compile a function when Python first calls it. The types of its arguments must never change."""
    kernel: Kernel | None = None
    first_call = threading.Lock()

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal kernel
        with first_call:
            kernel = kernel or _load_or_compile(function, tuple(map(numba.typeof, arguments)))
        return kernel(*arguments)

    return call


@functools.cache
def address_of(function: Kernel, struct: Any) -> tuple[int, Kernel]:
    """Compile a function of one struct with this dtype, for `scalars.call_hook`. Keep the second result alive."""
    kernel = _load_or_compile(function, (numba.from_dtype(struct),), no_cfunc_wrapper=False)
    (result,) = kernel.overloads.values()  # type: ignore[attr-defined]
    return result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name), kernel


def chosen_loads(speedup_from_gathers: Callable[[], float]) -> str:
    """How to load weights: "gather" or "plain". Both give the same results.

    Many CPUs have a gather instruction that is slower than the same loads one by one. So unless $TD2048_LOADS
    decides, `speedup_from_gathers` is timed once for each kind of CPU.
    """
    return os.environ.get("TD2048_LOADS") or _timed_choice(speedup_from_gathers)


@functools.cache
def _timed_choice(speedup_from_gathers: Callable[[], float]) -> str:
    if "+avx2" not in cpu_features():
        return "plain"
    folder = _cache_folder()
    with contextlib.suppress(OSError):
        if folder and (earlier := (folder / "loads.txt").read_text()) in ("gather", "plain"):
            return earlier
    # In a tie plain loads win, since they come with prefetching.
    choice = "gather" if speedup_from_gathers() > 1.05 else "plain"
    with contextlib.suppress(OSError):
        if folder:
            (folder / "loads.txt").write_text(choice)
    return choice
