"""A table from its columns."""

from typing import Any

from ...report import Table


def column_table(name: str, title: str, columns: dict[str, Any], note: str) -> Table:
    """A table of those columns that hold anything."""
    kept = {key: cells for key, cells in columns.items() if any(c is not None for c in cells)}
    return Table(name, title, list(kept), zip(*kept.values(), strict=True), note=note)
