"""The ``fbframe`` command."""

import gc
import io
import sys


def main() -> None:
    """Run the command line, and exit."""
    from .app import app

    # All that was imported stays, so no collection need look at it again.
    gc.freeze()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="fbframe")
