"""The groups that are planned for, and their kinds: groups that are alike share their work."""

import functools

import attrs
import numpy as np

from ..._base.arrays import ramps
from ..._base.errors import InputError
from ..._base.types import Array, Index
from ..._inference.prepared import PreparedRecords, attributes_of
from .calendar import Calendar
from .terms import Capacity, WorkTerms


@attrs.frozen(eq=False)
class Kinds:
    """Distinct groups, with their members laid end to end.

    ``length`` and ``clock`` are by kind: the clock is its usage today, where windows need that.
    The rest are by member, and ``life`` is a place among the distinct lives in service.
    """

    length: Index
    clock: Array
    life: Index
    count: Array
    lag: Array

    def __len__(self) -> int:
        return len(self.length)

    @functools.cached_property
    def first(self) -> Index:
        """Where each kind's members begin."""
        return np.cumsum(self.length) - self.length

    def take(self, kinds: Index) -> "Kinds":
        which = self.members(kinds)[0]
        by_member = self.life[which], self.count[which], self.lag[which]
        return Kinds(self.length[kinds], self.clock[kinds], *by_member)

    def members(self, kinds: Index) -> tuple[Index, Index]:
        """The members of some kinds, and the place in ``kinds`` that each belongs to."""
        group, place = ramps(self.length[kinds])
        return self.first[kinds][group] + place, group

    @property
    def sites(self) -> Array:
        """How many sites one group of each kind has."""
        return np.asarray(np.bincount(ramps(self.length)[0], self.count), dtype=float)

    def merged(self, kinds: Index) -> "Kinds":
        """One group of all the members of these kinds, on the first one's clock."""
        some = self.take(kinds)
        return attrs.evolve(some, length=np.array([len(some.life)]), clock=some.clock[:1])


@attrs.frozen(eq=False)
class Groups:
    """By group: its name, its sites, its kind, and how many such groups it stands for.

    ``place`` is each site's among the members of its kind.
    """

    names: tuple[str, ...]
    sites: list[Index]
    kind: Index
    copies: Index
    place: Index
    kinds: Kinds
    calendar: Calendar

    @classmethod
    def of(cls, prepared: PreparedRecords, terms: WorkTerms, *, stepped: bool) -> "Groups":
        fleet, history = prepared.in_service, prepared.history
        site = (
            np.zeros(1, np.intp) if history is None else history.table.site[history.in_service()[1]]
        )
        calendar = Calendar.of(prepared, site, terms)
        names, sites = _grouped(prepared, site, terms.by)
        alone = terms.by == "site"
        counts = np.ones(len(site)) if alone else fleet.counts.astype(float)
        # Windows lie on a site's own clock, and steps count from its last record.
        clock = calendar.lag * (stepped or terms.windows is not None)
        clock = clock + fleet.last_time * (terms.windows is not None)
        seen: dict[tuple[float, tuple[tuple[float, ...], ...]], int] = {}
        kind, place = np.empty(len(names), np.intp), np.empty(len(site), np.intp)
        keys = list(zip(fleet.life.tolist(), calendar.lag.tolist(), strict=True))
        for group, mine in enumerate(sites):
            if calendar.per_day is not None and np.ptp(calendar.per_day[mine]) > 0:
                raise InputError(
                    f"the sites of {names[group]} differ in their usage per day, so they cannot "
                    "share a schedule. Give them one, and let a severity tell them apart.",
                    "by",
                )
            members = dict.fromkeys(sorted(keys[s] for s in mine), 0.0)
            places = {key: number for number, key in enumerate(members)}
            for s in mine.tolist():
                members[keys[s]] += counts[s]
                place[s] = places[keys[s]]
            rows = tuple((*key, count) for key, count in members.items())
            kind[group] = seen.setdefault((float(clock[mine].max()), rows), len(seen))
        life, lag, count = np.array([row for _, rows in seen for row in rows]).T
        length, clocks = np.array([len(rows) for _, rows in seen]), np.array([c for c, _ in seen])
        kinds = Kinds(length, clocks, life.astype(np.intp), count, lag)
        copies = fleet.counts if alone else np.ones(len(names), np.intp)
        groups = cls(names, sites, kind, copies, place, kinds, calendar)
        if terms.capacity is not None:
            groups._require_room(terms.capacity)
        return groups

    def _require_room(self, capacity: Capacity) -> None:
        self.calendar.periods(capacity)
        if (sites := self.kinds.sites[self.kind]).max() > capacity.inspections:
            raise InputError(
                f"is too few for {self.names[sites.argmax()]}, whose {sites.max():,.0f} sites are "
                "inspected together. Give a longer period, or plan by site.",
                "capacity.inspections",
            )

    @property
    def kind_copies(self) -> Array:
        return np.asarray(np.bincount(self.kind, self.copies), dtype=float)


def _grouped(
    prepared: PreparedRecords, site: Index, by: str
) -> tuple[tuple[str, ...], list[Index]]:
    if by == "site":
        return prepared.in_service.names, list(np.arange(len(site))[:, None])
    if prepared.records is None:
        raise InputError('names a column, but there are no records. Give by = "site".', "by")
    try:
        labels, level = attributes_of(prepared.records).levels(by)
    except InputError as error:
        message = error.message.replace("the model names", "the plan names")
        raise InputError(message, error.key or "by", error.source) from None
    used, index = np.unique(level[site], return_inverse=True)
    sites = np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])
    return tuple(labels[k] for k in used.tolist()), sites
