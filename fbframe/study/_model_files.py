"""Models whose tabulated fields come from a file."""

import itertools
from typing import Any

import attrs

from .._base.errors import announce
from .._io.records.typed_rows import read_rows
from .._io.tables.options import TableOptions
from ._settings import Settings

FILE_KEYS = ("file", *TableOptions.names())


def read_file_fields(section: Settings, cls: Any) -> dict[str, Any]:
    """The fields in ``cls.table_columns``, if the section names a file; otherwise none.

    The rows may be in any order: they are sorted by the first column. The file may lack those in
    ``cls.optional_columns``. ``cls.table_assumptions`` may add keys that the section leaves out.
    """
    fields: dict[str, str] = dict(cls.table_columns)
    own = attrs.fields_dict(cls)
    options = [name for name in TableOptions.names() if name in section and name not in own]
    if "file" not in section:
        if options:
            raise section.error(options[0], "is for reading a file. Add 'file', or remove it.")
        return {}
    for field in fields:
        if field in section:
            raise section.error(field, "is given both here and by 'file'. Remove one.")
    columns: dict[str, type] = dict.fromkeys(fields.values(), float)
    optional = getattr(cls, "optional_columns", ())
    with section.locate():
        chosen = TableOptions.read({name: section.value(name) for name in options})
        rows, notes = read_rows(
            path := section.path("file"), columns, optional, chosen, name="file"
        )
    given = [column for column in columns if any(row[column] is not None for row in rows)]
    for row, column in itertools.product(rows, given):
        if row[column] is None:
            raise row.error(column, "is empty. Fill it in.")
    rows.sort(key=lambda row: [row[column] for column in given])
    found: dict[str, Any] = {
        field: tuple(row[column] for row in rows)
        for field, column in fields.items()
        if column in given
    }
    assumed = cls.table_assumptions(**found) if hasattr(cls, "table_assumptions") else {}
    for key, (value, note) in assumed.items():
        if key not in section:
            found[key] = value
            notes.append(f"{path}: {note}")
    announce(notes)
    return found
