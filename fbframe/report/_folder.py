"""Writing files whole or not at all, and never over an input or a stranger's file."""

import contextlib
import json
import os
import re
import secrets
import tempfile
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from .._base.errors import InputError
from ._swap import digest, recover, swap, write_new

REPORT = "report.html"
RESULT = "result.json"
GENERATOR = '<meta name="generator" content="fbframe">'
_OUR_NAMES = re.compile(r"tables/[\w.-]+\.csv|figures/[\w.-]+\.(svg|png)")


@contextlib.contextmanager
def explained(place: Path) -> Iterator[None]:
    """Turn the system's refusal to write into an input error."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot be written: {error.strerror or error}. Choose another place, or close the "
            "program that has a file there open.",
            "",
            str(place),
        ) from None


def require_usable(folder: Path) -> None:
    """Refuse a folder that a result could not be saved in. Nothing is made."""
    with explained(folder):
        for part in (folder, folder / "tables", folder / "figures"):
            nearest = next(p for p in (part, *part.parents) if os.path.lexists(p))
            if not nearest.is_dir():
                raise InputError("is not a folder. Give a folder to save in.", "", str(nearest))
            tempfile.TemporaryFile(dir=nearest).close()
        _require_replaceable(folder, [REPORT, RESULT])


def replace_result(
    folder: Path, files: Mapping[str, bytes], inputs: Collection[Path], hashes: Collection[str]
) -> None:
    """Put a result's files in a folder, in place of any earlier result's.

    An earlier table or figure is removed only if that result lists it and it is unchanged.
    Inputs are known by their paths or, for a result that was loaded again, by their ``hashes``.
    """
    with explained(folder):
        for part in (folder, folder / "tables", folder / "figures"):
            recover(part)
        for name in files:
            require_not_input(folder / name, inputs, hashes)
            _require_free(folder / name)
        _require_replaceable(folder, files)
        stale = [
            name
            for name, held in (_listed(folder) or {}).items()
            if name not in files and _OUR_NAMES.fullmatch(name) and held not in hashes
            if (folder / name).is_file() and digest((folder / name).read_bytes()) == held
        ]
        swap(folder, files, stale)


def require_not_input(target: Path, inputs: Collection[Path], hashes: Collection[str] = ()) -> None:
    """Refuse to write over an input, under any of its names."""
    if target.is_file() and (
        any(path.exists() and target.samefile(path) for path in inputs)
        or (hashes and digest(target.read_bytes()) in hashes)
    ):
        problem = "is an input of this study, so nothing was written. Save somewhere else."
        raise InputError(problem, "", str(target))


def write_whole(files: Mapping[Path, bytes]) -> None:
    """Write each file under a passing name, and only then move it into place."""
    for target, content in files.items():
        _require_free(target)
        # The name tells the leavings of this file from another's, which may be in hand.
        own = f".fbframe-{digest(os.fsencode(target.name))[:12]}"
        for left in target.parent.glob(f"{own}-*.new"):
            left.unlink()
        passing = target.with_name(f"{own}-{secrets.token_hex(6)}.new")
        try:
            write_new(passing, content)
            passing.replace(target)
        finally:
            passing.unlink(missing_ok=True)


def _require_free(target: Path) -> None:
    if target.is_dir():
        raise InputError("is a folder. Move it, or save somewhere else.", "", str(target))
    if target.exists():
        # Windows cannot replace a file that a spreadsheet has open. Find that out now.
        target.open("r+b").close()


def _require_replaceable(folder: Path, names: Collection[str]) -> None:
    """Refuse to replace files in a folder that holds no earlier result."""
    held = [folder / name for name in names if (folder / name).is_file()]
    held = [path for path in held if path.stat().st_size]
    if not held or _listed(folder) is not None:
        return
    if folder / REPORT not in held or GENERATOR.encode() not in (folder / REPORT).read_bytes():
        problem = "was not written by fbframe, so it is kept. Move it, or save somewhere else."
        raise InputError(problem, "", str(held[0]))


def _listed(folder: Path) -> dict[str, str] | None:
    """The hashes of an earlier result's files by name; None if there is no such result."""
    try:
        content = json.loads((folder / RESULT).read_bytes())
        if "provenance" in content and "format" in content:
            return dict(content.get("saved", {}).get("files", {}))
    except (OSError, ValueError, TypeError, AttributeError, RecursionError):
        pass
    return None
