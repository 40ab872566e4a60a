"""Changing several files of a folder together, so that an interruption never mixes old and new.

No system call does that. The work goes on in a hidden folder beside the files:

1. The new files are written under ``new``, and then their hashes to a journal.
2. The old files are all moved under ``old``, and only then are the new ones moved in.
3. The journal is deleted, which makes the change final, and then the hidden folder.

While there is a journal, the change can be undone from what is on the disk. An error undoes it at
once, and a request to stop waits until it is over. What a killed process left is undone by
:func:`recover`.
"""

import contextlib
import hashlib
import json
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

_JOURNAL = "journal.json"


def digest(content: bytes) -> str:
    """The SHA-256 hash, as provenance gives it."""
    return hashlib.sha256(content).hexdigest()


def write_new(path: Path, content: bytes) -> None:
    """Make a file, and wait until it is on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def swap(folder: Path, files: Mapping[str, bytes], stale: Collection[str]) -> None:
    """Write ``files`` and remove ``stale``, which are named from the folder.

    The first of the files is the first to go and the last to come: while it is there, all are.
    """
    stage = folder / f".fbframe-{secrets.token_hex(6)}.part"
    with _stops_deferred():
        try:
            for name, content in files.items():
                write_new(stage / "new" / name, content)
            hashes = {name: digest(content) for name, content in files.items()}
            write_new(stage / _JOURNAL, json.dumps(hashes).encode())
            for name in (*files, *stale):
                if os.path.lexists(folder / name):
                    _move(folder / name, stage / "old" / name)
            for name in reversed(list(files)):
                _move(stage / "new" / name, folder / name)
            (stage / _JOURNAL).unlink()
        finally:
            _clear(stage)


def recover(folder: Path) -> None:
    """Undo the changes that were never finished here, and delete what they left."""
    with _stops_deferred():
        for left in list(folder.glob(".fbframe-*.part")):
            if left.is_dir() and not left.is_symlink():
                _clear(left)
            else:
                left.unlink()


def _clear(stage: Path) -> None:
    """Undo a change that has a journal. If this is cut short, it can be done again."""
    folder = stage.parent
    try:
        hashes = dict(json.loads((stage / _JOURNAL).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):  # Nothing was moved, or all was.
        hashes = {}
    names = [name for name in hashes if not Path(name).anchor and ".." not in Path(name).parts]
    for name in names:
        placed, staged = folder / name, stage / "new" / name
        if not staged.exists() and placed.is_file() and digest(placed.read_bytes()) == hashes[name]:
            _move(placed, staged)
    if names:
        old = stage / "old"
        held = [path.relative_to(old) for path in old.rglob("*") if not path.is_dir()]
        for path in sorted(held, key=lambda path: path == Path(names[0])):
            if not os.path.lexists(folder / path):
                _move(old / path, folder / path)
    (stage / _JOURNAL).unlink(missing_ok=True)
    shutil.rmtree(stage, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(source, target)  # A rename, unless a subfolder is on another disk.


@contextlib.contextmanager
def _stops_deferred() -> Iterator[None]:
    """Hold back Ctrl-C and the system's requests to end, and deliver them afterwards."""
    with contextlib.ExitStack() as deliveries, contextlib.ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in signal.Signals:
                stops = number.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
                # A handler that was not set from Python reads as None, and cannot be put back.
                if stops and (usual := signal.getsignal(number)) is not None:
                    handlers.callback(signal.signal, number, usual)
                    signal.signal(number, lambda n, _: deliveries.callback(signal.raise_signal, n))
        yield
