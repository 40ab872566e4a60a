"""What every command does with its streams, its errors and Ctrl-C."""

import contextlib
import json
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from typing import Any

from .._base.errors import InputError, ResultWarning
from .._base.types import Progress
from .._plugins.registry import default_registry
from ..report._format import printable
from .blame import blame
from .progress import showing_progress


def tell(message: str) -> None:
    """Write a line to standard error."""
    print(printable(message), file=sys.stderr)


def print_json(content: dict[str, Any]) -> None:
    """Write one JSON object to standard output, in ASCII so that any console can take it."""
    print(json.dumps(content, indent=2, allow_nan=False))


@contextlib.contextmanager
def working(*, mention_problems: bool = True) -> Iterator[Progress]:
    """The part of a command that runs plugins' code. The answer is printed after it.

    Inside, whatever is printed goes to standard error. Bad input and a failing plugin exit 2,
    and Ctrl-C exits 130.
    """
    try:
        with _stdout_to_stderr(), warnings.catch_warnings(), showing_progress() as progress:
            warnings.simplefilter("ignore", ResultWarning)
            for problem in default_registry().problems if mention_problems else ():
                tell(f"Warning: {problem}")
            yield progress
    except KeyboardInterrupt:
        tell("Stopped.")
        raise SystemExit(130) from None
    except Exception as error:
        wanted = bool(os.environ.get("FBFRAME_TRACEBACK"))
        message = str(error) if isinstance(error, InputError) else blame(error, default_registry())
        if message is None:
            raise
        if wanted:
            traceback.print_exc()
        tell(f"Error: {message}")
        raise SystemExit(2) from None


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Divert Python's printing, and that of compiled code and child processes too."""
    with contextlib.ExitStack() as stack:
        stdout = sys.stdout
        stdout.flush()
        with contextlib.suppress(OSError):  # Streams that are not files have no number.
            out, err = stdout.fileno(), sys.stderr.fileno()
            kept = os.dup(out)
            stack.callback(os.close, kept)
            os.dup2(err, out)
            stack.callback(os.dup2, kept, out)
            stack.callback(stdout.flush)
        with contextlib.redirect_stdout(sys.stderr):
            yield
