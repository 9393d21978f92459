"""A process that imports the stages once, while Snakemake starts, and forks for each job of a local run.

Imports take most of a small job's time. The process ends with the run, and a fork ends with the job that asked for it.
"""

import atexit
import fcntl
import gc
import os
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from simeq.pipeline.bundle import SCRIPTS
from simeq.pipeline.code_versions import Code, code_of
from simeq.pipeline.launch import ACCEPTED, ADDRESS, run_script
from simeq.pipeline.rules import RULES

# What most studies come to need, beyond what a script imports at its top.
LATER_IMPORTS = {
    "ingest.py": ("simeq.data.readers.formats.delimited", "pyarrow.csv", "pyarrow.parquet"),
    "moments.py": ("scipy.linalg", "threadpoolctl"),
    "tests.py": ("simeq.inference.run",),
    "report.py": ("simeq.report.figures.draw",),
}
_SELDOM_RUN = ("forecasts.py",)  # their jobs import what else they need

_running: list[tuple[subprocess.Popen[bytes], str]] = []


def start() -> str | None:
    """The address, which takes jobs at once. None where there can be no such process: then each job starts its own."""
    if not _running and sys.platform == "linux":  # macOS's libraries do not survive a fork
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            address = str(Path(tempfile.mkdtemp(prefix="simeq-"), "jobs"))
            atexit.register(shutil.rmtree, Path(address).parent, ignore_errors=True)
            listener.bind(address)
            listener.listen()
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
            _running.append((process, address))
            atexit.register(stop)
    return _running[0][1] if _running else None


def stop() -> None:
    os.environ.pop(ADDRESS, None)
    while _running:
        process, address = _running.pop()
        process.terminate()
        process.communicate()
        shutil.rmtree(Path(address).parent, ignore_errors=True)


def _serve(listener: socket.socket) -> None:
    gc.disable()
    signal.signal(signal.SIGCHLD, _reap)
    loaded = {rule: code_of(rule) for rule in RULES}
    imports = list(_imports())
    while True:
        ready = select.select([listener, sys.stdin], [], [], 0 if imports else None)[0]
        if sys.stdin in ready:  # the run has died
            return
        if not ready:
            _load(*imports.pop(0))
            continue
        connection = listener.accept()[0]
        with connection:
            length, descriptors, *_ = socket.recv_fds(connection, 4, 2)
            request = os.fsdecode(connection.recv(int.from_bytes(length), socket.MSG_WAITALL)).split("\0")
            while any(script == request[0] for script, _ in imports):
                _load(*imports.pop(0))
            gc.freeze()
            if _is_current(loaded, request[0]) and os.fork() == 0:
                listener.close()
                _work(connection, descriptors, *request)
            for descriptor in descriptors:
                os.close(descriptor)


def _imports() -> Iterator[tuple[str, str]]:
    for script in dict.fromkeys(rule.script for rule in RULES.values() if rule.script not in _SELDOM_RUN):
        yield from ((script, module) for module in ("", *LATER_IMPORTS.get(script, ())))


def _load(script: str, module: str) -> None:
    if module:
        import_module(module)
    else:
        runpy.run_path(str(SCRIPTS / script))


def _is_current(loaded: dict[str, Code], script: str) -> bool:
    return all(code_of(name).digest == loaded[name].digest for name, rule in RULES.items() if rule.script == script)


def _reap(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _work(
    connection: socket.socket, descriptors: list[int], script: str, output: str, folder: str, *variables: str
) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        # The job sends nothing more, so SIGIO comes only when it has gone, and ends this fork.
        fcntl.fcntl(connection, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(connection, fcntl.F_SETFL, os.O_ASYNC)
        connection.sendall(ACCEPTED)
        for target, descriptor in enumerate(descriptors, 1):
            os.dup2(descriptor, target)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(variable.split("=", 1) for variable in variables)  # type: ignore[misc]
        tempfile.tempdir = None
        gc.enable()
        run_script(script, output)
        status = 0
    except SystemExit as end:
        status = int(bool(end.code))
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stderr.flush()
        with suppress(OSError):
            connection.sendall(bytes([status]))
        os._exit(status)


if __name__ == "__main__":
    with socket.socket(fileno=int(sys.argv[1])) as inherited:
        try:
            _serve(inherited)
        finally:
            shutil.rmtree(Path(inherited.getsockname()).parent, ignore_errors=True)
