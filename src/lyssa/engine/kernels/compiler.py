"""Compile a kernel for this processor, and keep the machine code for next time.

A cache file starts with a digest of its key and content, and is moved into place whole. So a
damaged, half-written or misnamed one is ignored, and so is a cache that cannot be written.
"""

import contextlib
import ctypes
import hashlib
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import platformdirs

from lyssa.errors import ComputationError, InputError
from lyssa.formats.output import replacing

_MOST_CACHED = 200
_LONG_SOURCE = 200_000
"""Characters. Anything shorter compiles too quickly to be worth another process."""
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 6, *[ctypes.c_int64] * 5)
_LOCK = threading.Lock()


@cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def register_width() -> int:
    """How many doubles one vector register holds."""
    features = _processor()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def cache_folder() -> Path:
    return Path(os.environ.get("LYSSA_CACHE") or platformdirs.user_cache_dir("lyssa"))


def load_kernel(source: str) -> Any:
    """A C function, which releases the interpreter's lock while it runs."""
    with _LOCK:  # LLVM's context is not for several threads
        return _load(source)


def _target_machine() -> Any:
    name, features = _processor()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        name, features, opt=2, codemodel="jitdefault", jit=True
    )


@lru_cache(maxsize=32)
def _load(source: str) -> Any:
    (name, features), machine = _processor(), _target_machine()
    key = hashlib.sha256(
        repr((source, machine.triple, name, features, llvm.llvm_version_info)).encode()
    ).digest()
    path = cache_folder() / f"{key.hex()}.kernel"
    content = _read(path, key)
    if content is None:
        content = (
            _compile_apart(source) if len(source) > _LONG_SOURCE else _compile(source, machine)
        )
        _write(path, hashlib.sha256(key + content).digest() + content)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(content))
    engine.finalize_object()
    function = _SIGNATURE(engine.get_function_address("kernel"))
    function.engine = engine  # type: ignore[attr-defined]  # it owns the code
    return function


def _compile(source: str, machine: Any) -> bytes:
    module = llvm.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    return machine.emit_object(module)


@contextlib.contextmanager
def _compiler_process() -> Iterator[subprocess.Popen[bytes]]:
    """Another thread starts it, since Ctrl-C inside Popen would lose hold of the process."""
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    children: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        children.append(
            subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment)
        )

    try:
        with ThreadPoolExecutor(1) as starter:
            starter.submit(start).result()
        yield children[0]
    finally:
        for child in children:
            with contextlib.suppress(OSError), child:
                child.kill()
                child.wait()


def _compile_apart(source: str) -> bytes:
    """A call into LLVM cannot be interrupted, but a process can be ended."""
    with _compiler_process() as child:
        assert child.stdin
        with contextlib.suppress(OSError):  # it has failed, and will say why
            child.stdin.write(source.encode())
        while True:  # on Windows, a wait without a limit ignores Ctrl-C
            with contextlib.suppress(subprocess.TimeoutExpired):
                content, complaint = child.communicate(timeout=0.2)
                break
    if not child.returncode:
        return content
    reason = complaint.decode(errors="replace").strip()
    if any(sign in reason for sign in ("out of memory", "bad_alloc", "MemoryError")):
        raise MemoryError
    last_line = reason.rpartition("\n")[2] or "It was ended, perhaps for lack of memory."
    raise ComputationError(f"The compiler stopped before the model was ready. {last_line}")


def _read(path: Path, key: bytes) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[32:] if hashlib.sha256(key + stored[32:]).digest() == stored[:32] else None


def _write(path: Path, content: bytes) -> None:
    with contextlib.suppress(OSError, InputError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(path, binary=True) as file:
            file.write(content)
        by_age = sorted(path.parent.glob("*.kernel"), key=lambda kept: kept.stat().st_mtime)
        for old in by_age[:-_MOST_CACHED]:
            old.unlink()


if __name__ == "__main__":
    sys.stdout.buffer.write(_compile(sys.stdin.buffer.read().decode(), _target_machine()))
