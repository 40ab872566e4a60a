"""Reading each row's finding by its site's model: its method, its words and its size range."""

import itertools

import attrs
import numpy as np

from .._base.arrays import distinct_rows, run_starts
from .._base.errors import InputError, counted
from .._base.types import Array, Index, Mask
from .._data.findings import FINDS, Finding, Kind
from .._data.lives import History
from .._data.nominal import shows_no_loss
from .._data.records import Action, Columns, Failures
from .._data.reports import InspectionAttributes, Reports, SiteReport
from .._model.grades import Grades
from .._model.inspection_columns import read_inspections
from .._model.site import SiteModel
from .._model.strata import Strata
from .censoring import (
    censored,
    initiation_note,
    is_below_threshold,
    no_loss_note,
    oversize_note,
    threshold_note,
)


def with_inspections(
    labels: Strata, table: Columns, added: Mask
) -> tuple[Strata, list[InspectionAttributes], Index]:
    """The strata with their models told of the recorded inspections' attributes.

    Also returns the distinct attributes, and which of them each row has. Rows that record no
    inspection have none, and nor have those that were ``added`` to the records.
    """
    row_attributes = np.zeros(len(table.site), dtype=np.intp)
    if not any(model.by_inspection for model in labels.models):
        return labels, [InspectionAttributes()], row_attributes
    recorded = table.select(~added)
    inspections, place = recorded.inspections()
    distinct, kind = read_inspections(labels.models, inspections, place.max(initial=-1) + 1)
    # The place −1, of a row with no inspection, takes the 0 at the end.
    row_attributes[~added] = np.append(kind + 1, 0)[place]
    counts = np.bincount(row_attributes, table.counts[table.site], len(distinct) + 1)[1:]
    frequencies = dict(zip(distinct, counts.tolist(), strict=True))
    groups = []
    for group in labels.groups:
        by_inspection = attrs.evolve(group.site.by_inspection, recorded=frequencies)
        groups.append(
            attrs.evolve(group, site=attrs.evolve(group.site, by_inspection=by_inspection))
        )
    labels = attrs.evolve(labels, groups=tuple(groups))
    return labels, [InspectionAttributes(), *distinct], row_attributes


def read_reports(
    labels: Strata, table: Columns, attributes: list[InspectionAttributes], row_attributes: Index
) -> tuple[Reports, Index]:
    """The distinct reports in some records, each read by its site's model, and each row's."""
    doubts, doubt = np.unique(table.confidence, return_inverse=True)
    group = labels.group_of[labels.of_site]
    key = (table.finding * len(table.methods) + table.method) * len(doubts) + doubt
    key = (key * len(labels.groups) + group[table.site]) * len(attributes) + row_attributes
    _, rows, index = np.unique(key, return_index=True, return_inverse=True)
    names = list(labels.models[0].methods)
    # Findings that are read alike share a report, so that their lives can be merged.
    numbers: dict[tuple[SiteReport, int], int] = {}
    merged = []
    for row in rows.tolist():
        finding, name = table.findings[table.finding[row]], names[0]
        model = labels.groups[group[table.site[row]]].site
        try:
            if finding.kind not in (Kind.SKIPPED, Kind.FAILED):
                name = model.method_named(table.methods[table.method[row]])
            written = table.written(row)
            _require_meaning(model, finding, written, table.failed)
            finding = censored(model, finding, model.methods[name], written)
        except InputError as error:
            raise InputError(error.message, table.place(row), table.source) from None
        confidence = float(table.confidence[row]) if finding.kind in FINDS else 1.0
        own = attributes[row_attributes[row]]
        report = SiteReport(finding, names.index(name), confidence, attributes=own)
        merged.append(numbers.setdefault((report, int(group[table.site[row]])), len(numbers)))
    return Reports(report for report, _ in numbers), np.array(merged, dtype=np.intp)[index]


def require_no_find_before_failure(labels: Strata, reports: Reports, history: History) -> None:
    """In plain life data a find is a failure that was noticed late, so its life has ended."""
    sudden = np.array([model.sudden for model in labels.models])
    if not sudden.any():
        return
    table, find = history.table, reports.find[history.lives.report]
    left = (
        find & (table.action == Action.LEAVE) & sudden[labels.group_of[labels.of_site]][table.site]
    )
    for row in np.flatnonzero(left)[:1].tolist():
        raise InputError(
            "a crack is left in service, but with failure times and no growth a find counts as a "
            "failure. Give it the action retire or repair; or add [size] and [growth].",
            table.place(row),
            table.source,
        )


def read_grades(grades: Grades, table: Columns) -> tuple[Columns, Reports, Index]:
    """The same for graded sites. Their lives go on through repairs, which leave the rows."""
    if table.start.entry is not None or table.start.every is not None:
        raise InputError(
            "graded records need no entry age and no earlier inspections: each site's first "
            "grade is taken as given. Leave them out.",
            source=table.source,
        )
    graded = np.array([f.kind is Kind.GRADE for f in table.findings])[table.finding]
    # A site that was replaced before it was graded is known from new.
    telling = np.flatnonzero(graded | (table.action == Action.REPLACE))
    opens = np.zeros(len(graded), dtype=bool)
    opens[telling[run_starts(table.site[telling])]] = table.start.unknown or not table.from_new
    opens &= graded
    repaired = table.action == Action.REPAIR
    rows, index = distinct_rows(
        [table.finding, table.confidence, 2 * opens + repaired], len(graded)
    )
    reports = []
    for row in rows.tolist():
        finding = table.findings[table.finding[row]]
        try:
            if finding.kind is not Kind.SKIPPED:
                finding = Finding(Kind.GRADE, text=_as_grades(grades, finding))
        except InputError as error:
            raise InputError(error.message, table.place(row), table.source) from None
        then = Action.REPAIR if repaired[row] else Action.LEAVE
        reports.append(SiteReport(finding, 0, float(table.confidence[row]), bool(opens[row]), then))
    going_on = attrs.evolve(table, action=np.where(repaired, Action.LEAVE, table.action))
    return going_on, Reports(reports), index


def _as_grades(grades: Grades, finding: Finding) -> str:
    if finding.kind is not Kind.GRADE:
        raise InputError(
            f"the finding {str(finding)!r} was not read as a grade. Read the records with "
            "grades = model.grades.labels."
        )
    return " or ".join(itertools.compress(grades.labels, grades._members(finding.text)))


def _require_meaning(model: SiteModel, finding: Finding, written: str, failed: Failures) -> None:
    if finding.kind is Kind.GRADE:
        raise InputError("a grade is recorded, but the model is of cracks. Give it a condition.")
    if finding.kind is Kind.FAILED and (not model.fails or (model.sudden and failed.beside_passes)):
        problem = "a failure is recorded, but cracks stop at the critical size."
        broke = 'set at_critical = "fail" under [size]'
        if model.growth is None:
            problem, broke = "'failed' has two meanings.", f"set {failed.broke} under [records]"
        raise InputError(
            f"{problem} If the site failed its inspection, because a crack was found, set "
            f"{failed.rejected} under [records]. If it broke at that very time, {broke}."
        )
    if finding.kind in FINDS - {Kind.FOUND} and model.growth is None:
        raise InputError(
            f"the finding {written!r} tells a size, but the model has no growth. "
            "Add [size] and [growth], or record the finding as 'found'."
        )
    if finding.kind is Kind.WORDS:
        model.meaning(finding.text)


def censoring_notes(labels: Strata, reports: Reports, history: History) -> list[str]:
    """Notes on the findings that lie beyond the size range, or that show too small a size."""
    table, report = history.table, history.lives.report
    changed = _changed(reports, history)
    hidden = below_threshold(labels, reports, history)
    no_loss = np.array([shows_no_loss(each.finding) for each in reports.each], dtype=bool)
    flawed = np.array([model.flawed for model in labels.models])[labels.group_of[labels.of_site]]
    notes = []
    if len(rows := np.flatnonzero(changed & reports.among(Kind.RANGE)[report])):
        model = _model_of(labels, table.site[rows[0]])
        notes.append(oversize_note(model, table, rows, reports.each[report[rows[0]]].finding))
    # Where the readings are what remains, it is normal that many lie below the threshold.
    if table.nominal is None and hidden.any():
        notes.append(threshold_note(table, np.flatnonzero(hidden)))
    if len(rows := np.flatnonzero(changed & reports.miss[report] & ~hidden)):
        notes.append(no_loss_note(table, rows))
    if len(rows := np.flatnonzero(no_loss[report] & ~flawed[table.site])):
        notes.append(initiation_note(table, rows))
    return notes + _unreachable_notes(labels, table)


def below_threshold(labels: Strata, reports: Reports, history: History) -> Mask:
    """Which rows were read as ``none`` because they lie below a reporting threshold."""
    table, report = history.table, history.lives.report
    hidden = _changed(reports, history) & reports.miss[report]
    rows = np.flatnonzero(hidden)
    examples, kind = distinct_rows([table.finding[rows], report[rows]], len(rows))
    below = []
    for row in rows[examples].tolist():
        model = _model_of(labels, table.site[row])
        method = list(model.methods.values())[reports.method[report[row]]]
        below.append(is_below_threshold(model, table.findings[table.finding[row]], method))
    hidden[rows] = np.array(below, dtype=bool)[kind]
    return np.asarray(hidden)


def _changed(reports: Reports, history: History) -> Mask:
    """Which rows were read as another finding than the one that they hold."""
    table = history.table
    number = {finding: place for place, finding in enumerate(table.findings)}
    recorded = np.array([number[finding] for finding in table.findings])
    read = np.array([number.get(each.finding, -1) for each in reports.each])
    return np.asarray(recorded[table.finding] != read[history.lives.report])


def _model_of(labels: Strata, site: int) -> SiteModel:
    return labels.groups[int(labels.group_of[labels.of_site[site]])].site


def critical_against_nominal(labels: Strata, table: Columns) -> tuple[Array, Array]:
    """Each site's critical size, and what then remains of its nominal value."""
    assert table.nominal is not None
    critical = labels.critical_sizes[labels.of_site]
    return critical, table.nominal.values - critical


def _unreachable_notes(labels: Strata, table: Columns) -> list[str]:
    """A note if some site's critical size is more than all that it has to lose."""
    if table.nominal is None:
        return []
    critical, remaining = critical_against_nominal(labels, table)
    if not len(sites := np.flatnonzero(remaining < -1e-9 * critical)):
        return []
    site = sites[0]
    return [
        f"{table.source}: The critical size is above the nominal value at "
        f"{counted(len(sites), 'site')}, such as {table.sites[site]}, with {critical[site]:g} "
        f"against {table.nominal.values[site]:g}. Nothing would remain before the damage counts as "
        "critical, so the risk is too low. Give size.critical as a loss, in the same unit."
    ]
