"""The ``fbframe`` command."""

import io
import sys


def main() -> None:
    """Run the command line, and exit."""
    from .app import app

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="fbframe")
