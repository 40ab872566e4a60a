"""Today, and the way from a site's usage to a date."""

import datetime
import math

import attrs
import numpy as np

from ..._base.errors import InputError, located
from ..._base.types import Array, Index
from ..._inference.prediction.calendar import DAY, EPOCH, YEAR, clocks, moment_of
from ..._inference.prepared import PreparedRecords
from .terms import Capacity, WorkTerms


@attrs.frozen(eq=False)
class Calendar:
    """Arrays are by site in service.

    Attributes
    ----------
    lag
        The usage from its last record to today. Without dates, every last record is today's.
    per_day
        Its usage in a day, if that is known.
    today
        A year, or seconds since 1970, if there are dates.
    """

    lag: Array
    per_day: Array | None
    today: float | None
    years: bool = False

    @classmethod
    def of(cls, prepared: PreparedRecords, site: Index, terms: WorkTerms) -> "Calendar":
        """``site`` is the place of each site in service among those of the records."""
        table = None if prepared.history is None else prepared.history.table
        last = prepared.in_service.last_time
        if table is None or table.origins is None:
            return cls._undated(len(last), terms)
        if terms.usage_per_day is not None:
            raise InputError(
                "is for records without dates. Give it among the records' options.", "usage_per_day"
            )
        (entry, pace), years = clocks(table), table.origins.years
        # The latest record may be that of a site which has retired.
        every = np.round(entry[table.site] + table.time / pace[table.site], 6 if years else 0)
        entry, pace = entry[site], pace[site]
        seen = np.round(entry + last / pace, 6 if years else 0)
        today = latest = float(np.nanmax(np.append(seen, every)))
        if terms.today is not None:
            with located("today"):
                if (today := moment_of(table, terms.today)) < latest:
                    shown = cls(last, None, latest, years).spelt(latest)
                    raise InputError(f"is before the latest record, of {shown}. Correct it.")
        lag = np.nan_to_num(today - seen) * pace
        return cls(lag, pace * (1 / YEAR if years else DAY), today, years)

    @classmethod
    def _undated(cls, count: int, terms: WorkTerms) -> "Calendar":
        if terms.today is None and terms.usage_per_day is None:
            return cls(np.zeros(count), None, None)
        if terms.today is None or terms.usage_per_day is None:
            raise InputError(
                "is missing. The records have no dates, so a calendar needs both today, the date "
                "of every site's last record, and usage_per_day.",
                "today" if terms.today is None else "usage_per_day",
            )
        try:
            date = datetime.datetime.fromisoformat(str(terms.today)).replace(tzinfo=None)
        except ValueError:
            problem = f"{terms.today!r} is not a date. Give one such as 2024-03-31."
            raise InputError(problem, "today") from None
        return cls(
            np.zeros(count), np.full(count, terms.usage_per_day), (date - EPOCH).total_seconds()
        )

    def date(self, site: int, usage: float) -> str | float | None:
        """The date after so much more of a site's usage, never rounded to a later one."""
        if self.today is None or self.per_day is None:
            return None
        days = usage / float(self.per_day[site])
        return self.spelt(self.today + (days / YEAR if self.years else days * DAY))

    def spelt(self, moment: float) -> str | float:
        if self.years:
            year = math.floor(moment * 100 + 1e-4) / 100
            return int(year) if year.is_integer() else year
        days = min(math.floor(moment / DAY + 1e-6), (datetime.datetime.max - EPOCH).days)
        return (EPOCH + datetime.timedelta(days)).date().isoformat()

    def periods(self, capacity: Capacity) -> Array:
        """Each site's usage in one period of a capacity."""
        if capacity.period is not None:
            if self.per_day is not None and np.ptp(self.per_day) > 0:
                raise InputError(
                    "is a usage, but the sites differ in their usage per day. Give the period as "
                    "days.",
                    "capacity.period",
                )
            return np.full(len(self.lag), capacity.period, dtype=float)
        if self.per_day is None:
            raise InputError(
                "needs a calendar. Give today and usage_per_day, or the period as a usage.",
                "capacity.days",
            )
        assert capacity.days is not None
        return self.per_day * capacity.days
