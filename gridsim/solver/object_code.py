"""Turns LLVM assembly into callable machine code, which is cached on disk."""

import hashlib
import os
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding
from numba.core.registry import cpu_target
from platformdirs import user_cache_path

_MOST_FILES = 2000
_DIGEST_BYTES = 32


class ObjectCode:
    """The addresses of its functions are good for as long as it lives."""

    def __init__(self, assembly: str) -> None:
        name = hashlib.sha256(f"{_processor()}{llvmlite.__version__}{assembly}".encode())
        path = cache_folder() / f"{name.hexdigest()[:40]}.o"
        if (code := _read(path)) is None:
            code = _machine().emit_object(binding.parse_assembly(assembly))
            _write(path, code)
        self._code = code
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
        self._engine.add_object_file(binding.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address_of(self, function: str) -> int:
        return int(self._engine.get_function_address(function))


def cache_folder() -> Path:
    chosen = numba.config.CACHE_DIR
    return (Path(chosen) if chosen else user_cache_path("gridsim", False)) / "unrolled"


def has_wide_vectors() -> bool:
    return "+avx512f" in _processor()[2]


@cache
def _processor() -> tuple[str, str, str]:
    """Numba's own target, so that both fuse a multiply and an add alike."""
    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    return triple, name, features


def _machine() -> Any:
    triple, name, features = _processor()
    target = binding.Target.from_triple(triple)
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        name, features, opt=1, reloc=reloc, codemodel="jitdefault", jit=True
    )


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else None


def _write(path: Path, code: bytes) -> None:
    """A cache that cannot be written costs only time."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        if len(files := list(path.parent.iterdir())) >= _MOST_FILES:
            for old in sorted(files, key=os.path.getmtime)[: _MOST_FILES // 2]:
                old.unlink(missing_ok=True)
        temporary = path.with_suffix(f".{uuid.uuid4().hex}")
        temporary.write_bytes(hashlib.sha256(code).digest() + code)
        temporary.replace(path)
