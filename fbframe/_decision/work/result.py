"""A list of work, as a user sees it."""

from collections.abc import Mapping

import attrs


@attrs.frozen(kw_only=True)
class SiteSchedule:
    """One site's inspections before the horizon.

    Attributes
    ----------
    site, count
        The site, and how many it stands for. A capacity may part those among several schedules.
    group
        The group that it is opened up with, or its own name.
    last_time
        Its usage at its last record.
    today
        The usage from that record to today.
    times, methods, dates
        Of each inspection. Times count from its last record. A date is text, or a year if the
        records have years; there are none without a calendar.
    risks
        Its highest risk before each inspection, and then from the last to the horizon.
    peak_rate
        Its highest rate of turning critical, under a ``rate_limit``.
    """

    site: str
    count: int
    group: str
    last_time: float
    today: float
    times: tuple[float, ...]
    methods: tuple[str, ...]
    dates: tuple[str | float, ...]
    risks: tuple[float, ...]
    peak_rate: float | None

    @property
    def peak_risk(self) -> float:
        """The highest of ``risks``."""
        return max(self.risks)


@attrs.frozen(kw_only=True)
class Task:
    """One line of the list: one group's inspection.

    Attributes
    ----------
    group, sites
        The site or the group, and how many sites are inspected.
    wait, date
        When it falls due: the usage from today, and the date if there is a calendar.
    due_time
        The usage by then, on the site's own clock. In a group, that of its oldest site.
    method
        The inspection method.
    risk
        The worst site's highest risk since the inspection before.
    expected_repairs
        The number of finds that are acted on.
    late
        Whether the limit is passed before it.
    """

    group: str
    sites: int
    wait: float
    date: str | float | None
    due_time: float
    method: str
    risk: float
    expected_repairs: float
    late: bool


@attrs.frozen(kw_only=True)
class Breach:
    """A stretch in which a site, or a group under a limit on groups, is over the limit.

    Attributes
    ----------
    site, count
        Its name, and how many sites that is.
    start, end
        The usage from today to when the limit is passed, and to the inspection or the horizon
        that ends the stretch.
    date
        Of the start, if there is a calendar.
    peak
        The highest risk, or rate, within it.
    """

    site: str
    count: int
    start: float
    end: float
    date: str | float | None
    peak: float


@attrs.frozen(kw_only=True)
class Baseline:
    """A simpler way to keep the same limit, with no regard to capacity.

    Attributes
    ----------
    site_inspections, cost
        At least so many, and their expected cost if there are costs.
    repeat
        The repeat interval of common practice. It is None if no site needs a second inspection.
    """

    site_inspections: int
    cost: float | None
    repeat: float | None = None


@attrs.frozen(eq=False, kw_only=True)
class WorkList:
    """When and how to inspect each site. An inspection at the horizon protects nothing, and so is
    left out.

    Attributes
    ----------
    tasks
        The list itself, soonest first.
    sites
        Each site's schedule, most urgent first.
    overdue
        The sites that are over the limit today.
    breaches
        Where the limit cannot be kept even so, soonest first.
    today
        The date from which waits count, if there is a calendar.
    costs
        The fleet's expected discounted costs by kind, if there are costs.
    repair_above, threshold_costs
        The threshold that is followed. If several were compared, the cost of each on a panel of
        sites, scaled to the fleet; None where it breaks the limit more often than another.
    loads, shortfalls
        Under a capacity: the inspections in each period, and those that were due but put off.
    shared, practice
        One schedule for all sites; and a first inspection of each when it falls due, with one
        repeat interval for all. Either is None without a limit, or if it cannot keep it.
    warnings
        Reasons to doubt the list. A breach is one.
    """

    tasks: tuple[Task, ...] = attrs.field(repr=False)
    sites: tuple[SiteSchedule, ...] = attrs.field(repr=False)
    overdue: tuple[str, ...]
    breaches: tuple[Breach, ...]
    today: str | float | None
    costs: Mapping[str, float] | None
    repair_above: float | str | None
    threshold_costs: Mapping[float | str | None, float | None] = attrs.field(repr=False)
    loads: tuple[int, ...]
    shortfalls: tuple[int, ...]
    shared: Baseline | None
    practice: Baseline | None
    warnings: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        """Whether the limit is kept at every site, once those that are overdue are seen to."""
        return not self.breaches

    @property
    def site_inspections(self) -> int:
        """How many inspections of one site the list holds."""
        return sum(task.sites for task in self.tasks)

    @property
    def cost(self) -> float | None:
        """The sum of ``costs``."""
        return None if self.costs is None else sum(self.costs.values())
