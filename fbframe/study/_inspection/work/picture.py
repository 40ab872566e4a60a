"""The fleet at a glance: a lane for each of the most urgent groups, from its past to its work."""

import datetime
from collections import defaultdict
from collections.abc import Iterator

import attrs
import numpy as np

from ...._data.findings import FINDS, Finding, Kind
from ...._data.records import Action
from ...._decision.work.calendar import Calendar
from ...._inference.prediction.calendar import DAY, EPOCH, YEAR
from ....report import Chart, Rule
from ....report._layers import Events
from ..outcome import Outcome, Work

MOST_LANES = 20
PAST = 2.0
"""How many horizons back the picture reaches, unless a last record is older still."""
LETTERS = 110
"""About how many letters of a finding fit across the picture."""
MARKS = ("ring", "dot", "square", "cross")
"""Of a past record, from the least notable."""


@attrs.frozen
class _Lane:
    """``sites`` are places among those in service."""

    group: str
    name: str
    sites: list[int]


@attrs.frozen
class _Axis:
    """Usage from today; or with a calendar, the year or the days from today."""

    calendar: Calendar
    label: str
    today: float = 0.0
    days: float = 1.0

    @classmethod
    def of(cls, found: Outcome, work: Work) -> "_Axis":
        calendar = work.asked.groups.calendar
        if calendar.today is None or calendar.per_day is None:
            noun = "time" if found.grades else "usage"
            return cls(calendar, found.labels.timed(f"{noun} from today"))
        if calendar.years:
            return cls(calendar, "year", calendar.today, YEAR)
        if work.asked.terms.horizon / calendar.per_day.min() < 2 * YEAR:
            return cls(calendar, "days from today")
        date = EPOCH + datetime.timedelta(calendar.today / DAY)
        return cls(calendar, "year", date.year + (date.timetuple().tm_yday - 1) / YEAR, YEAR)

    def at(self, lane: _Lane, usage: float) -> float:
        per_day = self.calendar.per_day
        pace = 1.0 if per_day is None else float(per_day[lane.sites[0]])
        return self.today + usage / pace / self.days


def fleet_picture(found: Outcome, work: Work) -> Chart:
    axis, lanes, horizon = _Axis.of(found, work), _lanes(found, work), work.asked.terms.horizon
    names, ends = [lane.name for lane in lanes], [axis.at(lane, horizon) for lane in lanes]
    past = [_records(found, lane, axis) for lane in lanes]
    earliest = min([axis.today - PAST * (max(ends) - axis.today), *(max(p) for p in past if p)])
    shown = [{x: record for x, record in each.items() if x >= earliest} for each in past]
    starts = [max(min(each, default=axis.today), earliest) for each in past]
    layers: list[Events | Rule] = [
        Events(names, starts, "", "track", until=ends),
        *_past(found, names, shown, max(ends) - min(starts)),
        Rule("x", axis.today, "today" + f", {work.listed.today}" * (work.listed.today is not None)),
        *_due(work, lanes, axis),
        *_over_limit(work, lanes, axis),
    ]
    count = len(work.asked.groups.names)
    notes = [
        f"The {len(lanes)} most urgent of {count:,}." * (count > len(lanes)),
        "Each line ends at the horizon.",
        "Earlier records are not shown." * (shown != past),
        "A mark is the most notable record of that time." * (work.by != "site"),
        "A grade is written where it changes." * bool(found.grades and work.by == "site"),
    ]
    note, y_label = " ".join(filter(None, notes)), work.by * (work.by != "site")
    title = "The fleet at a glance"
    return Chart("fleet", title, layers, x_label=axis.label, y_label=y_label, note=note)


def _limited_names(work: Work) -> dict[str, str]:
    """The group of each name that a breach may have."""
    whole = work.asked.work.limit_on == "group"
    return {site.group if whole else site.site: site.group for site in work.listed.sites}


def _lanes(found: Outcome, work: Work) -> list[_Lane]:
    """Those that are or will be over the limit come first, and then those due soonest."""
    listed, groups, group_of = work.listed, work.asked.groups, _limited_names(work)
    overdue = list(dict.fromkeys(group_of[name] for name in listed.overdue))
    # Neither may crowd the other out of the picture.
    over = [*overdue[: MOST_LANES // 2], *(group_of[b.site] for b in listed.breaches), *overdue]
    urgent = list(dict.fromkeys([*over, *(site.group for site in listed.sites)]))[:MOST_LANES]
    counts, lanes = found.posterior._evidence.prepared.in_service.counts, []
    for group in urgent:
        sites = groups.sites[groups.names.index(group)]
        count = int(counts[sites].sum())
        lanes.append(_Lane(group, group + f" ({count:,} sites)" * (count > 1), sites.tolist()))
    return lanes


def _records(found: Outcome, lane: _Lane, axis: _Axis) -> dict[float, tuple[int, str]]:
    """At each place on the axis, the most notable record's place in ``MARKS``, and its text."""
    prepared = found.posterior._evidence.prepared
    if prepared.history is None or prepared.records is None:
        return {}
    # The history spells grades as the model does, but for cracks it has rows that nobody made.
    table = prepared.history.table if found.grades else prepared.records._columns
    fleet, numbers = prepared.in_service, {name: n for n, name in enumerate(table.sites)}
    records: dict[float, tuple[int, str]] = {}
    for site in lane.sites:
        today = float(fleet.last_time[site] + axis.calendar.lag[site])
        for row in np.flatnonzero(table.site == numbers[fleet.names[site]]).tolist():
            finding, acted = table.findings[table.finding[row]], table.action[row] != Action.LEAVE
            if finding.kind is not Kind.SKIPPED or acted:
                x = float(f"{axis.at(lane, float(table.time[row]) - today):.10g}")
                record = (
                    _notable(found, finding, acted=acted),
                    _text(finding) * (not lane.sites[1:]),
                )
                records[x] = max(record, records.get(x, record))
    return records


def _notable(found: Outcome, finding: Finding, *, acted: bool) -> int:
    if finding.kind is Kind.FAILED:
        return 3
    if acted:
        return 2
    if found.grades is not None:
        return int(not set(finding.text.split(" or ")).isdisjoint(found.grades.risk))
    return int(finding.kind in FINDS)


def _text(finding: Finding) -> str:
    telling = finding.kind in FINDS - {Kind.FOUND} or finding.kind is Kind.GRADE
    return (f"{finding.low:.3g}" if finding.kind is Kind.SIZE else str(finding)) * telling


def _past(
    found: Outcome, names: list[str], past: list[dict[float, tuple[int, str]]], width: float
) -> Iterator[Events]:
    labels = ["nothing found", "find left in service", "repaired or replaced", "failed"]
    if found.grades is not None:
        labels[:2] = "graded", found.critical
    marks = defaultdict(list)
    for name, records in zip(names, past, strict=True):
        places, free = sorted(records), np.inf
        # From the latest back, so that it is the older texts that give way.
        for x, before in reversed(list(zip(places, [None, *places], strict=False))):
            rank, text = records[x]
            half = (len(text) + 0.5) * width / LETTERS / 2
            same = found.grades is not None and before is not None and records[before][1] == text
            text *= not same and x + half <= free
            free = x - half if text else free
            marks[rank].append((name, x, text))
    for rank in sorted(marks):
        lanes, xs, texts = zip(*marks[rank], strict=True)
        yield Events(lanes, xs, labels[rank], MARKS[rank], texts=texts)


def _due(work: Work, lanes: list[_Lane], axis: _Axis) -> Iterator[Events]:
    shown = {lane.group: lane for lane in lanes}
    for method in work.asked.work.methods or ():
        tasks = [t for t in work.listed.tasks if t.method == method and t.group in shown]
        if tasks:
            places = [axis.at(shown[task.group], task.wait) for task in tasks]
            label = f"due: {method}" if method else "due"
            yield Events([shown[task.group].name for task in tasks], places, label, "due")


def _over_limit(work: Work, lanes: list[_Lane], axis: _Axis) -> Iterator[Events]:
    shown, group_of = {lane.group: lane for lane in lanes}, _limited_names(work)
    stretches = [(name, 0.0, 0.0) for name in work.listed.overdue]
    stretches += [(breach.site, breach.start, breach.end) for breach in work.listed.breaches]
    rows = {
        (lane.name, axis.at(lane, start), axis.at(lane, end)): None
        for name, start, end in stretches
        if (lane := shown.get(group_of[name])) is not None
    }
    if rows:
        names, starts, ends = zip(*rows, strict=True)
        yield Events(names, starts, "over the limit", "alarm", until=ends)
