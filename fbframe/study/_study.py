"""Opening a study file and running its analysis."""

import os
import platform
import re
import tomllib
from concurrent.futures import Executor
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

import attrs
import numpy as np
import scipy

from .._base.errors import InputError, PluginError
from .._base.types import Progress
from .._io.tables.decode import decode_text
from .._plugins.registry import Registry, default_registry
from ..report._json import not_numbers
from ..report._result import Result
from ._section import Section
from ._settings import Origin

FORMAT = 1
LARGEST = 10_000_000
"""The size of the largest study file, in bytes."""
COMMON = ("format", "analysis", "title", "seed")


class Study(Section):
    """The top level of a study file. It comes from :func:`load_study`."""

    def __init__(
        self,
        _values: dict[str, Any],
        _origin: Origin,
        _progress: Progress | None = None,
        _executor: Executor | None = None,
    ) -> None:
        super().__init__(_values, _origin)
        self._progress = _progress
        self._executor = _executor
        self._doubts: list[str] = []

    @property
    def analysis(self) -> str:
        """The name of the analysis; ``inspection`` by default."""
        return self.text("analysis", "inspection")

    @property
    def title(self) -> str:
        """The title; the name of the file by default."""
        return self.text("title", "").strip() or self._origin.file.stem

    @property
    def seed(self) -> int:
        """The seed for anything random; 0 by default."""
        seed = self.integer("seed", 0)
        if seed < 0:
            raise self.error("seed", f"{seed} is negative. Give 0 or more.")
        return seed

    @property
    def progress(self) -> Progress | None:
        """What to call with a task's name, the work done and the total, during long work."""
        return self._progress

    @property
    def executor(self) -> Executor | None:
        """Where to run work that can be shared out."""
        return self._executor

    def allow(self, *keys: str) -> None:
        """Refuse any key but these, ``format``, ``analysis``, ``title`` and ``seed``.

        Parameters
        ----------
        *keys
            The analysis's own top-level keys.
        """
        super().allow(*dict.fromkeys((*COMMON, *keys)))


class Analysis(Protocol):
    """What a study's ``analysis`` names. The class is made with no arguments.

    Three more methods are optional. ``starter()`` returns the text of an example's files by name,
    the study file first; it serves ``fbframe new`` and ``fbframe example``.
    ``reproduce(progress)`` returns a :class:`~fbframe.report.Reproduction` for
    ``fbframe reproduce``. ``draft(sheet)`` returns the tables of models, as text, for
    ``fbframe new --from``.
    """

    def run(self, study: Study) -> Result:
        """Read the study, and do all that it asks.

        Parameters
        ----------
        study
            The top level of the study file.

        Returns
        -------
        Result
            Without provenance, which :func:`fbframe.run` adds.
        """
        ...


def load_study(
    path: str | os.PathLike[str],
    *,
    records: str | os.PathLike[str] | None = None,
    registry: Registry | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Study:
    """Open a study file without running it.

    Parameters
    ----------
    path, records, registry, progress, executor
        As for :func:`fbframe.run`.

    Returns
    -------
    Study
        Only ``format``, ``analysis``, ``title`` and ``seed`` have been checked.
    """
    file = Path(path)
    values, guess = _parse(file)
    origin = Origin(file, default_registry() if registry is None else registry)
    origin.note_input(file)
    if records is not None:
        if not Path(records).is_file():
            problem = "there is no such file. Give the records' path from the working directory."
            raise InputError(problem, "", os.fspath(records))
        given, held = str(Path(records).absolute()), values.get("records")
        values["records"] = {**held, "file": given} if isinstance(held, dict) else given
    study = Study(values, origin, progress, executor)
    if guess and not repr(values).isascii():
        study._doubts.append(
            f"{file}: The file is not UTF-8, and was read as {guess}. If its text looks wrong, "
            "save it as UTF-8."
        )
    version = study.integer("format", FORMAT)
    if version > FORMAT:
        problem = f"{version} is newer than this fbframe, which reads {FORMAT}. Upgrade fbframe."
        raise study.error("format", problem)
    if version < 1:
        raise study.error("format", f"there is no format {version}. Give {FORMAT}.")
    _ = study.analysis, study.title, study.seed  # Refuse a bad one before any long work.
    return study


def run(
    path: str | os.PathLike[str],
    *,
    records: str | os.PathLike[str] | None = None,
    registry: Registry | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Result:
    """Do all that a study file asks.

    Parameters
    ----------
    path
        The study file.
    records
        A records file to use in place of the study's, relative to the working directory.
    registry
        Where to look up models. By default the installed and registered plugins.
    progress
        Called during long work with the task's name, the work done and the total, if known.
    executor
        Where to run work that can be shared out; see :func:`workers`.

    Returns
    -------
    Result
        The analysis's figures, report and warnings, with their provenance.
    """
    study = load_study(
        path, records=records, registry=registry, progress=progress, executor=executor
    )
    name = study.analysis
    with study.locate("analysis"):
        cls = study.registry.get("analysis", name)
    with study.locate():
        result = cls().run(study)
    if not isinstance(result, Result):
        raise PluginError(
            f"{cls.__qualname__}.run, of the analysis {name!r}, returned "
            f"{type(result).__name__}. It must return a fbframe.Result."
        )
    if lost := not_numbers(result.data):
        doubt = f"The analysis gave no number for {', '.join(lost)}. Do not rely on this result."
        result = attrs.evolve(result, warnings=(*result.warnings, doubt))
    return _with_provenance(result, study)


def _with_provenance(result: Result, study: Study) -> Result:
    """The result with what it was made from, and with no path that is this machine's own."""
    inputs = study._origin.inputs
    names = {path: _portable(path, study._origin.file.parent) for path in inputs}

    def portable(text: str) -> str:
        for path in sorted(names, key=lambda path: -len(str(path))):
            text = text.replace(str(path), names[path])
        return text

    plugins = {e.distribution or e.plugin: e.version for e in study.registry.entries}
    provenance = {
        "inputs": [{"name": names[path], "sha256": digest} for path, digest in inputs.items()],
        "seed": study.seed,
        "versions": {
            "fbframe": metadata.version("fbframe"),
            **{name: version or "unversioned" for name, version in sorted(plugins.items())},
            "numpy": np.__version__,
            "scipy": scipy.__version__,
            "python": platform.python_version(),
        },
    }
    return attrs.evolve(
        result,
        warnings=[portable(text) for text in (*result.warnings, *study._doubts)],
        assumptions=[portable(text) for text in result.assumptions],
        provenance=provenance,
        _inputs=tuple(path.absolute() for path in inputs),
    )


def _portable(path: Path, folder: Path) -> str:
    """A file's path from the study's folder, or its bare name if it lies elsewhere."""
    path, folder = Path(os.path.abspath(path)), Path(os.path.abspath(folder))
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name


def _parse(file: Path) -> tuple[dict[str, Any], str | None]:
    """The file's values, and its code page if that was a guess."""

    def refuse(problem: str) -> InputError:
        return InputError(problem, "", str(file))

    advice = "Give a study file in TOML; `fbframe new` writes one to start from."
    if file.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods"):
        raise refuse(f"is a table, not a study. {advice} Name the table under records.")
    if file.exists() and not file.is_file():
        raise refuse(f"is not a file. {advice}")
    try:
        with file.open("rb") as stream:
            content = stream.read(LARGEST + 1)
    except OSError as error:
        raise refuse(f"cannot be read: {error.strerror}. {advice}") from None
    if len(content) > LARGEST:
        raise refuse(f"is over {LARGEST // 10**6} MB. Put its long tables in files of their own.")
    text, guess = decode_text(content, str(file))
    try:
        return tomllib.loads(text), guess
    except tomllib.TOMLDecodeError as error:
        raise refuse(_syntax_problem(str(error), text)) from None
    except (RecursionError, ValueError):
        raise refuse(f"is nested too deeply, or holds too long a number. {advice}") from None


def _syntax_problem(complaint: str, text: str) -> str:
    """The parser's complaint with the line that it is about, and the likeliest remedy."""
    lines = text.rstrip("\n").split("\n")
    place = re.search(r"at line (\d+)", complaint)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()
    remedies = {
        "Cannot (overwrite|declare)|Duplicate": "Give each key and each table once.",
        "[“”‘’]": 'Use straight quotes ("), not curly ones.',
        "\u3000": "Replace the full-width space by an ordinary one.",
        "\xa0": "Replace the no-break space, which comes with pasted text, by an ordinary one.",
        r"\\": "Write paths with / in place of \\.",
        r"=\s*-?\d+,\d+\s*$": "Write numbers with a decimal point and no commas.",
        r"[=\[,]\s*-?\.\d|\d\.(\s|,|$)": "Write a digit on each side of a decimal point.",
    }
    remedy = next(
        (remedy for sign, remedy in remedies.items() if re.search(sign, f"{complaint} {line}")),
        "Write key = value, put text in quotes, and close every bracket.",
    )
    return f"line {number}: not valid TOML. {complaint}: {line[:120]!r}. {remedy}"
