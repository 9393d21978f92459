"""Starts a job: `python -m simeq.pipeline.launch SCRIPT OUTPUT`.

It goes to the run's warm process, if this machine has one. This module imports next to nothing.
"""

import os
import runpy
import socket
import sys
from contextlib import suppress

ADDRESS = "SIMEQ_WARM"  # the variable that holds the warm process's socket
ACCEPTED = b"+"


def run_script(script: str, output: str) -> None:
    from simeq.pipeline.bundle import SCRIPTS

    sys.argv = [script, output]
    runpy.run_path(str(SCRIPTS / script), run_name="__main__")


def _hand_over(script: str, output: str) -> int | None:
    """The job's exit status, or None if it was not taken."""
    with socket.socket(socket.AF_UNIX) as connection:
        with suppress(OSError):
            connection.connect(os.environ[ADDRESS])
            request = [script, output, os.getcwd(), *map("=".join, os.environ.items())]  # noqa: PTH109
            body = os.fsencode("\0".join(request))
            socket.send_fds(connection, [len(body).to_bytes(4)], [1, 2])
            connection.sendall(body)
            if connection.recv(1) == ACCEPTED:
                status = connection.recv(1)
                return status[0] if status else 128 + 9
        return None


if __name__ == "__main__":
    script, output = sys.argv[1:]
    status = _hand_over(script, output) if ADDRESS in os.environ else None
    if status is None:
        run_script(script, output)
    sys.exit(status)
