"""From the schedules of groups to the lines of a list of work."""

from collections import Counter
from collections.abc import Iterator

import attrs
import numpy as np

from ..._base.types import Index
from .groups import Groups
from .outcome import Outcomes
from .problem import WorkProblem
from .result import Breach, SiteSchedule, Task
from .schedules import Schedules


@attrs.frozen(eq=False)
class Listing:
    """Each *batch* is so many ``copies`` of one ``group``, which follow the schedule ``row``."""

    problem: WorkProblem
    groups: Groups
    schedules: Schedules
    found: Outcomes
    group: Index
    copies: Index
    row: Index

    def sites(self) -> tuple[SiteSchedule, ...]:
        fleet, calendar, lines = self.problem.fleet.in_service, self.groups.calendar, []
        for group, copies, row, times in self._batches():
            for site in self.groups.sites[group].tolist():
                member, lag = self._member(row, site), float(calendar.lag[site])
                dates = (calendar.date(site, time) for time in times)
                rates = self.found.rate[member].max()
                line = SiteSchedule(
                    site=fleet.names[site],
                    count=self._count(site, copies),
                    group=self.groups.names[group],
                    last_time=float(fleet.last_time[site]),
                    today=_tidy(lag),
                    times=tuple(_tidy(lag + time) for time in times),
                    methods=self._methods(row),
                    dates=tuple(date for date in dates if date is not None),
                    risks=tuple(self.found.risk[member, : len(times) + 1].tolist()),
                    peak_rate=float(rates) if self.problem.terms.rates else None,
                )
                lines.append(
                    (self._days(site, times[0] if times else np.inf), -line.risks[0], line)
                )
        return tuple(line for *_, line in sorted(lines, key=lambda each: each[:2]))

    def tasks(self) -> tuple[Task, ...]:
        fleet, calendar, lines = self.problem.fleet.in_service, self.groups.calendar, []
        for group, copies, row, times in self._batches():
            sites = self.groups.sites[group]
            members, site = self._member(row, sites), int(sites[0])
            clock = float((fleet.last_time + calendar.lag)[sites].max())
            count = sum(self._count(each, copies) for each in sites.tolist())
            risks = self.found.risk[members].max(axis=0).tolist()
            late = np.isfinite(self.found.over_from[members]).sum(axis=0).tolist()
            for k, (time, method) in enumerate(zip(times, self._methods(row), strict=True)):
                task = Task(
                    group=self.groups.names[group],
                    sites=count,
                    wait=_tidy(time),
                    date=calendar.date(site, time),
                    due_time=_tidy(clock + time),
                    method=method,
                    risk=risks[k],
                    expected_repairs=copies * float(self.found.repairs[row, k]),
                    late=late[k] > 0,
                )
                lines.append((self._days(site, task.wait), -task.risk, task))
        return tuple(task for *_, task in sorted(lines, key=lambda each: each[:2]))

    def over_limit(self) -> tuple[tuple[str, ...], tuple[Breach, ...]]:
        """The names that are over the limit today; and all stretches over it but for those that
        inspections made at once will end."""
        problem, overdue, lines = self.problem, [], []
        broken = self.found.broken > 0
        for group, copies, row, times in self._batches():
            sites = self.groups.sites[group].tolist() if broken[row] else []
            for site in sites[:1] if problem.whole else sites:
                member, name = self._member(row, site), problem.fleet.in_service.names[site]
                count = sum(self._count(s, copies) for s in (sites if problem.whole else [site]))
                name = self.groups.names[group] if problem.whole else name
                starts, peaks = self.found.over_from[member], self.found.measure[member]
                if starts[0] <= problem.times.near:
                    overdue.append((-peaks[0], name))
                for start, end, peak in _stretches(
                    starts.tolist(),
                    [*times, problem.terms.horizon],
                    peaks.tolist(),
                    problem.times.near,
                ):
                    if end > problem.times.at_once:
                        start = (
                            float(f"{start * (1 - 5e-6):.6g}")
                            if start not in times
                            else _tidy(start)
                        )
                        date = self.groups.calendar.date(site, start)
                        breach = Breach(
                            site=name,
                            count=count,
                            start=start,
                            end=_tidy(end),
                            date=date,
                            peak=peak,
                        )
                        lines.append((self._days(site, start), -peak, breach))
        names = tuple(dict.fromkeys(name for _, name in sorted(overdue)))
        # Batches of one site may share a stretch.
        counts: Counter[Breach] = Counter()
        for *_, breach in sorted(lines, key=lambda each: each[:2]):
            counts[attrs.evolve(breach, count=0)] += breach.count
        return names, tuple(attrs.evolve(breach, count=count) for breach, count in counts.items())

    def _batches(self) -> Iterator[tuple[int, int, int, list[float]]]:
        counts = self.schedules.counts
        for group, copies, row in zip(
            self.group.tolist(), self.copies.tolist(), self.row.tolist(), strict=True
        ):
            yield group, copies, row, self.schedules.times[row, : counts[row]].tolist()

    def _member(self, row: int, sites: Index | int) -> Index:
        return np.asarray(self.found.first[row] + self.groups.place[sites])

    def _count(self, site: int, copies: int) -> int:
        return (
            copies if self.problem.by == "site" else int(self.problem.fleet.in_service.counts[site])
        )

    def _methods(self, row: int) -> tuple[str, ...]:
        names, made = (
            list(self.problem.fleet.prepared.site.methods),
            np.isfinite(self.schedules.times[row]),
        )
        return tuple(names[number] for number in self.schedules.methods[row, made].tolist())

    def _days(self, site: int, usage: float) -> float:
        """What orders the work of sites that gather usage at different paces."""
        per_day = self.groups.calendar.per_day
        return _tidy(usage if per_day is None else usage / float(per_day[site]))


def _stretches(
    starts: list[float], ends: list[float], peaks: list[float], near: float
) -> list[list[float]]:
    """Intervals over the limit, with those that follow on joined."""
    found: list[list[float]] = []
    for start, end, peak in zip(starts, ends, peaks, strict=False):
        if found and start <= found[-1][1] + near:
            found[-1][1:] = end, max(peak, found[-1][2])
        elif not np.isnan(start):
            found.append([start, end, peak])
    return found


def _tidy(value: float) -> float:
    """Without the rounding errors of a sum."""
    return float(f"{value:.11g}")
