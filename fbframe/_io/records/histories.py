"""From parsed rows, in any order, to each site's history."""

from collections.abc import Callable

import attrs
import numpy as np

from ..._base.types import Index, Mask
from ..._data.findings import FINDS, Kind
from ..._data.nominal import shows_no_loss
from ..._data.records import Action, Columns
from ..tables import capacity
from ..tables.faults import Faults
from ..tables.plain import ranks
from ..tables.table import SourceTable
from .ignored import Namesakes
from .options import RecordOptions

UNSTATED = -1
"""The action of a row that leaves it empty."""
_MISS, _FIND, _FAILURE = range(3)


def arrange(
    rows: Columns, implied: Mask, options: RecordOptions, table: SourceTable, namesakes: Namesakes
) -> Columns:
    """Sort the rows, settle each inspection's action, and list the rows that contradict others.

    ``implied`` marks the findings that stand for an empty cell. They are not records of a site
    that has retired.
    """
    faults = table.faults
    _check_rows(rows, options, faults)
    order = _order(rows)
    rows, implied = _take(rows, order), implied[order]
    if (repeated := _repeats(rows, options, faults, namesakes)).any():
        table.leave_out(np.setdiff1d(rows.line[repeated], rows.line[~repeated]), "repeats")
        action = np.maximum.reduceat(rows.action, np.flatnonzero(~repeated))
        rows, implied = attrs.evolve(rows.select(~repeated), action=action), implied[~repeated]
    if len(rows.methods) > 1:
        # Only a failure moves, to the end. The model check predicts each row from those before
        # it, so an order that depended on what was found would bias it.
        order = np.lexsort((_rank(rows) == _FAILURE, np.cumsum(_starts(rows))))
        rows, implied = _take(rows, order), implied[order]
    rows = attrs.evolve(rows, action=_actions(rows, faults))
    if (late := _after_retirement(rows, implied, faults)).any():
        table.leave_out(np.setdiff1d(rows.line[late], rows.line[~late]), "after retirement")
        rows = rows.select(~late)
    _check_lengths(rows, faults)
    return rows


def _take(rows: Columns, order: Index | slice) -> Columns:
    names = ("site", "time", "finding", "method", "action", "confidence", "line")
    return attrs.evolve(rows, **{name: getattr(rows, name)[order] for name in names})


def _order(rows: Columns) -> Index | slice:
    """By site, time and method."""
    site, time = np.diff(rows.site), np.diff(rows.time)
    if ((site > 0) | ((site == 0) & (time > 0))).all():
        return slice(None)
    times, time_rank = ranks(rows.time)
    inspection = rows.site * times + time_rank
    order = np.argsort(inspection)
    return order if np.diff(inspection[order]).all() else np.lexsort((rows.method, inspection))


def _starts(rows: Columns) -> Mask:
    """Which rows begin an inspection."""
    return np.asarray((np.diff(rows.site, prepend=-1) != 0) | (np.diff(rows.time, prepend=-1) != 0))


def _rank(rows: Columns) -> Index:
    rank = {Kind.FAILED: _FAILURE} | dict.fromkeys(FINDS, _FIND)
    # A reading at or above the nominal value calls for no action.
    each = [_MISS if shows_no_loss(f) else rank.get(f.kind, _MISS) for f in rows.findings]
    return np.array(each, dtype=np.intp)[rows.finding]


def _list(faults: Faults, rows: Columns, which: Index, describe: Callable[[int], str]) -> None:
    def placed(place: int) -> str:
        row = int(which[place])
        return f"site {rows.sites[rows.site[row]]} at time {rows.time[row]:g} {describe(row)}"

    faults.add_each(rows.line[which], placed)


def _check_rows(rows: Columns, options: RecordOptions, faults: Faults) -> None:
    graded = np.array([f.kind is Kind.GRADE for f in rows.findings])[rows.finding]
    faults.add(
        rows.line[(rows.confidence != 1) & ~rows.is_find() & ~graded],
        f"a confidence below 1 is only for a {'grade' if graded.any() else 'find'}. Leave it "
        f"empty, or ignore the column with {options.advice(columns={'confidence': ''})}.",
    )


def _repeats(rows: Columns, options: RecordOptions, faults: Faults, namesakes: Namesakes) -> Mask:
    """The rows with the site, time and method of the row before."""
    repeated = ~_starts(rows) & (np.diff(rows.method, prepend=-1) == 0)
    if not len(later := np.flatnonzero(repeated)):
        return np.asarray(repeated)
    same = (rows.finding[later] == rows.finding[later - 1]) & (
        rows.confidence[later] == rows.confidence[later - 1]
    )
    same &= _agree(rows.action[later], rows.action[later - 1])

    def exact(row: int) -> str:
        return (
            f"repeats {faults.name([rows.line[row - 1]])}. To count such rows once, set "
            'repeats = "drop". If they are different sites, name them apart.'
        )

    def differing(row: int) -> str:
        this, other = rows.written(row), rows.written(row - 1)
        what = f"{this!r} against {other!r}" if this != other else "in action or confidence"
        either = " or ".join(options.advice(skip_lines=[int(rows.line[r])]) for r in (row, row - 1))
        return (
            f"disagrees with {faults.name([rows.line[row - 1]])}: {what}. Delete the wrong one, or "
            f"leave it out with {either}; or, if they are by different methods, name those in a "
            "column 'method'."
        )

    if (options.repeats != "drop" or not same.all()) and (apart := namesakes.telling_apart()):
        faults.add(rows.line[later], apart)
        faults.check()
    if options.repeats != "drop":
        _list(faults, rows, later[same], exact)
    _list(faults, rows, later[~same], differing)
    return np.asarray(repeated)


def _agree(one: Index, other: Index) -> Mask:
    """A replacement is a kind of repair, so the two agree. The larger code, REPLACE, then holds."""
    renewals = (Action.REPAIR, Action.REPLACE)
    return np.asarray((one == other) | (np.isin(one, renewals) & np.isin(other, renewals)))


def _actions(rows: Columns, faults: Faults) -> Index:
    """The one action of each inspection on its last row, and ``LEAVE`` on the others."""
    starts = _starts(rows)
    first = np.flatnonzero(starts)
    last = np.append(first[1:], len(starts)) - 1
    stated = rows.action
    if len(first) < len(starts):
        stated = np.maximum.reduceat(rows.action, first)
        inspection = np.cumsum(starts) - 1

        def describe(row: int) -> str:
            start = first[inspection[row]]
            other = start + int(np.argmax(rows.action[start : last[inspection[row]] + 1]))
            this, that = (Action(rows.action[r]).name.lower() for r in (row, other))
            return (
                f"has the action {this!r}, but {faults.name([rows.line[other]])} has {that!r}. "
                "One inspection has one action: correct one, or leave it empty."
            )

        clash = (rows.action != UNSTATED) & ~_agree(rows.action, stated[inspection])
        _list(faults, rows, np.flatnonzero(clash), describe)
    on_find = rows.on_find
    usual = np.array([Action.LEAVE, on_find, max(on_find, Action.REPAIR)], dtype=np.intp)
    rank = np.maximum.reduceat(_rank(rows), first)
    faults.add(
        rows.line[last[(rank == _FAILURE) & (stated == Action.LEAVE)]],
        "a site that has failed cannot be left as it is. Give the action repair or retire.",
    )
    action = np.full(len(starts), Action.LEAVE, dtype=np.intp)
    action[last] = np.where(stated == UNSTATED, usual[rank], stated)
    return action


def _after_retirement(rows: Columns, implied: Mask, faults: Faults) -> Mask:
    retiring = np.flatnonzero(rows.action == Action.RETIRE)
    if not len(retiring):
        return np.zeros(len(rows.site), dtype=bool)
    end = np.full(len(rows.sites), len(rows.site))
    np.minimum.at(end, rows.site[retiring], retiring)
    late = np.arange(len(rows.site)) > end[rows.site]

    def describe(row: int) -> str:
        retired = end[rows.site[row]]
        return (
            f"comes after its retirement at time {rows.time[retired]:g}, on "
            f"{faults.name([rows.line[retired]])}. If the part was replaced, give that the "
            "action replace; otherwise delete this record or name a new site."
        )

    _list(faults, rows, np.flatnonzero(late & ~implied), describe)
    return np.asarray(late)


def _check_lengths(rows: Columns, faults: Faults) -> None:
    lengths = np.bincount(rows.site)
    long = np.flatnonzero(lengths > capacity.INSPECTIONS_PER_SITE)

    def describe(place: int) -> str:
        return (
            f"site {rows.sites[long[place]]} has {lengths[long[place]]:,} rows, and the limit is "
            f"{capacity.INSPECTIONS_PER_SITE:,}. Check that the column 'site' tells the sites "
            "apart."
        )

    faults.add_each(rows.line[np.searchsorted(rows.site, long)], describe)
