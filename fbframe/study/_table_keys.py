"""Keys of a study whose value is a table of data: a file's name, or a file with options."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._base.errors import InputError, announce, suggest
from .._data.records import Records
from .._data.trials import Trials
from .._io.records.inspections import read_records
from .._io.records.options import RecordOptions
from .._io.records.trials import TrialOptions, read_trials
from .._io.records.typed_rows import Row, read_rows
from .._io.tables.cells import fold_label
from .._io.tables.options import TableOptions, toml
from .._model.grades import Grades
from .._plugins.interfaces import Membership
from ._section import Section


def records_from(
    section: Section, key: str, words: Mapping[str, Membership] | None, grades: Grades | None = None
) -> Records:
    """The records that a key names."""
    with _file(section, key, RecordOptions) as (path, options):
        if "sites" in options:
            options["sites"] = _sites(section.section(key))
        if grades is not None:
            options["grades"] = grades
        try:
            return read_records(path, words=words, **options)
        except InputError as error:
            listed = options.get("sites")
            if not (isinstance(listed, dict) and error.source.startswith(str(listed["file"]))):
                raise
            # Under [records], the same option would act on the wrong file.
            given = section.section(key).value("sites")
            raise _placed(error, "sites", given, TableOptions) from None


def _sites(records: Section) -> Any:
    """The table of sites, with its file found from the study's folder and its hash noted."""
    if isinstance(rows := records.value("sites"), list):
        return rows
    with _file(records, "sites", TableOptions) as (path, options):
        return {"file": path, **options}


def trials_from(section: Section, key: str) -> Trials:
    """The detection trials that a key names."""
    with _file(section, key, TrialOptions) as (path, options):
        return read_trials(path, **options)


def read_table(
    section: Section,
    key: str,
    columns: Mapping[str, type],
    *,
    optional: Collection[str] = (),
    beside: Collection[str] = (),
) -> list[Row]:
    """Read the table that a key of the study names or holds.

    The key's value is a file's name; ``{ file = "...", ... }`` with reading options; or a list
    of rows, each a table or a list of cells in the order of ``columns``. Whatever the reader had
    to assume is raised as a :class:`~fbframe.ResultWarning`.

    Parameters
    ----------
    section, key
        Where in the study the table is.
    columns
        Each column's name and type: ``str``, ``float``, ``int`` or ``bool``. Numbers under
        ``size`` or ``time`` may have a unit, and others may be percentages.
    optional
        The columns that may be absent or have empty cells. Those read as ``None``.
    beside
        Further keys that may stand beside ``file``, for the caller to read.

    Returns
    -------
    list
        The rows in the file's order. ``row[name]`` is a value, ``row.line`` the row's line, and
        ``row.error(column, message)`` an :class:`~fbframe.InputError` that names the place.

    Raises
    ------
    InputError
        Lists the cells that are not of their column's type, with their lines.
    """
    if isinstance(inline := section.value(key), list):
        _require_known_keys(section, key, inline, [*columns, *optional])
        place = section.error(key, "")
        name = f"{place.source}: {place.key}"
        rows, notes = read_rows(inline, columns, optional, TableOptions(), name=name)
    else:
        with _file(section, key, TableOptions, beside) as (path, options):
            rows, notes = read_rows(path, columns, optional, TableOptions.read(options), name=key)
    announce(notes)
    return rows


def _require_known_keys(section: Section, key: str, rows: list[Any], names: list[str]) -> None:
    known = set(map(fold_label, names))
    for number, row in enumerate(rows, 1):
        for name in row if isinstance(row, dict) else ():
            if fold_label(name) not in known:
                raise section.error(
                    f"{key}[{number}].{name}", f"unknown key. {suggest(name, names)}"
                )


@contextmanager
def _file(
    section: Section, key: str, kind: type[TableOptions], beside: Collection[str] = ()
) -> Iterator[tuple[Path, dict[str, Any]]]:
    """A key's file and options, in a context that tells where options belong."""
    value = section.value(key)
    if isinstance(value, dict):
        table = section.section(key)
        table.allow("file", *kind.names(), *beside)
        with table.locate():
            yield table.path("file"), {k: value[k] for k in value if k not in ("file", *beside)}
        return
    if not isinstance(value, str):
        raise section.error(
            key, f'{value!r:.80} will not do. Give a file\'s name, or {{ file = "...", ... }}.'
        )
    path = section.path(key)
    try:
        with section.locate(key):
            yield path, {}
    except InputError as error:
        raise _placed(error, key, value, kind) from None


def _placed(error: InputError, key: str, given: Any, kind: type[TableOptions]) -> InputError:
    """The error, with its first option written out in the place where it belongs."""
    for match in re.finditer(rf"\b({'|'.join(kind.names())}) = ", error.message):
        if setting := _setting(error.message[match.start() :].partition("\n")[0]):
            table = dict(given) if isinstance(given, dict) else {"file": given}
            pairs = [f"{name} = {toml(value)}" for name, value in table.items() if name != match[1]]
            hint = f"{key} = {{ {', '.join([*pairs, setting])} }}"
            message = f"{error.message}\nReading options go beside the file's name: {hint}"
            return InputError(message, error.key, error.source)
    return error


def _setting(text: str) -> str | None:
    """The shortest start of some text that sets an option."""
    for end in re.finditer(r'["\]}]|[0-9](?![-0-9]|\.[0-9])', text):
        try:
            tomllib.loads(text[: end.end()])
        except tomllib.TOMLDecodeError:
            continue
        return text[: end.end()]
    return None
