"""The two meanings of ``failed``: broke at this time, or was rejected by this inspection."""

import re

import attrs
import numpy as np

from ..._data.findings import FINDS, Kind
from ..._data.records import Columns, Failures
from ..tables.cells import fold_label
from ..tables.table import SourceTable
from .options import RecordOptions

_PASSED = re.compile(r"pass(?:ed|es)?|accept(?:ed|able)?|(?:sat(?:isfactory)?|serviceable|go)|合格")
_FEWEST_TIMES = 3


def with_failures(rows: Columns, table: SourceTable, options: RecordOptions) -> Columns:
    """The rows with the options that settle ``failed``, and a note if the table is in doubt."""
    kinds = [finding.kind for finding in rows.findings]
    if Kind.FAILED not in kinds:
        return rows
    columns = [table.columns["finding"]] if "finding" in table.columns else []
    columns += [column for _, column in table.others]
    labels = {fold_label(cell) for column in columns for cell in column.values}
    failing = sorted(
        label
        for label in labels
        if fold_label(options.findings.get(label, label)).rstrip(". ") in ("failed", "failure")
    )
    if not failing:
        return rows
    rejected, broke = (
        options.advice(findings=dict.fromkeys(failing, meaning)) for meaning in ("found", "failed")
    )
    unsettled = not set(failing) <= set(options.findings) and not FINDS.intersection(kinds)
    passed = sorted(filter(_PASSED.fullmatch, labels)) if unsettled else []
    if passed or (unsettled and _only_at_inspections(rows, kinds)):
        sign = f"stands beside {passed[0]!r}" if passed else "comes only at times of inspection"
        table.note(
            f"{failing[0]!r} was read as a site that broke at that very time, but it {sign}. If "
            f"it means that the inspection found a crack, set {rejected}. Otherwise confirm with "
            f"{broke}."
        )
    return attrs.evolve(rows, failed=Failures(rejected, broke, beside_passes=bool(passed)))


def _only_at_inspections(rows: Columns, kinds: list[Kind]) -> bool:
    failed, clean = (
        np.unique(rows.time[np.array([kind is wanted for kind in kinds])[rows.finding]])
        for wanted in (Kind.FAILED, Kind.NONE)
    )
    return len(failed) >= _FEWEST_TIMES and bool(np.isin(failed, clean).all())
