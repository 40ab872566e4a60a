"""Reading growth tests from a study."""

from typing import Any

from fbframe.study import Section, read_table

KEYS = ("measured", "error", "resolution", "held_out", "specimens")


def read_tests(section: Section, key: str) -> dict[str, Any]:
    """The fields of the source that a key describes."""
    fields: dict[str, Any] = {}
    if isinstance(section.value(key), dict):
        own = section.section(key)
        fields = {
            "measured": own.text("measured", None, choices=("size", "time")),
            "error": own.parameter("error", 0.0),
            "resolution": own.number("resolution", None),
            "held_out": _names(own, "held_out"),
        }
        if "specimens" in own:
            return fields | _by_column(section, key, fields["measured"])
    columns: dict[str, type] = {"specimen": str, "time": float, "size": float}
    rows = read_table(section, key, columns, beside=KEYS)
    return fields | {column: [row[column] for row in rows] for column in columns}


def _by_column(section: Section, key: str, measured: str | None) -> dict[str, Any]:
    """A table with a column of the set sizes or times, and a column for each specimen."""
    own = section.section(key)
    if measured is None:
        raise own.error(
            "measured", 'is missing. Say what the specimens\' columns hold: "size" or "time".'
        )
    names, shared = _names(own, "specimens"), "time" if measured == "size" else "size"
    if (unit := "unit" if measured == "size" else "time_unit") in own:
        raise own.error(
            unit, "cannot convert a specimen's own column. Remove it, and use the study's unit."
        )
    rows = read_table(
        section, key, dict.fromkeys((shared, *names), float), optional=names, beside=KEYS
    )
    cells = [(name, row) for name in names for row in rows if row[name] is not None]
    for name in sorted(set(names) - {name for name, _ in cells}):
        raise own.error("specimens", f"{name!r} has no column with readings. Correct or remove it.")
    return {
        "specimen": [name for name, _ in cells],
        shared: [row[shared] for _, row in cells],
        measured: [row[name] for name, row in cells],
    }


def _names(section: Section, key: str) -> list[str]:
    names = section.value(key, [])
    if not isinstance(names, list) or any(type(name) not in (str, int) for name in names):
        raise section.error(key, f"{names!r:.80} will not do. Give a list of specimens' names.")
    return [str(name) for name in names]
