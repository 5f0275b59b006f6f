"""Compiling with Numba, cached on disk."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use and cache. The cache notices changes to the function's own file only."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def kernel_step(function: Function) -> Function:
    """A piece of a kernel: inlined into its caller, and free of reference counting."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", _nrt=False, **options)(function))


def kernel(function: Callable[..., Any]) -> "Kernel":
    """A compiled entry point made of `kernel_step`s, which may lie in other files of its folder."""
    return Kernel(function)


class Kernel:
    """The wrapped function's last argument receives a digest of the sources beside it.

    The digest is part of the signature, so editing any of those files makes the cache miss.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._folder = Path(function.__code__.co_filename).parent
        self._dispatcher = numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(
            function
        )
        self._digest: int | None = None

    def specialise(self, *examples: Any) -> Callable[..., Any]:
        """The machine code for arguments typed as `examples`. It checks no types: keep to them."""
        if self._digest is None:
            sources = b"".join(path.read_bytes() for path in sorted(self._folder.glob("*.py")))
            self._digest = int.from_bytes(hashlib.blake2b(sources, digest_size=7).digest())
        digest = self._digest
        entry = self._dispatcher.compile(
            (*map(numba.typeof, examples), numba.types.literal(digest))
        )
        return lambda *arguments: entry(*arguments, digest)


@contextmanager
def on_first_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything inside has to be compiled rather than loaded."""

    class Listener(event.Listener):
        announced = False

        def on_start(self, _: object) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
