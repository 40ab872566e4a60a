"""Simulating a fleet and its inspectors."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from .._base.checks import require_count
from .._base.errors import InputError
from .._base.types import Array, Mask
from .._data.attributes import GivenAttributes
from .._data.records import Action, Records
from .._model.fleet import FleetModel
from .._model.policy import Policy
from .arguments import (
    checked_doubt,
    checked_times,
    inspector_for,
    require_own_options,
    stated_policy,
    stated_rota,
    true_values,
    with_first_age,
)
from .graded import GradedService
from .inspections import Inspections
from .inspectors import Log, records_of
from .memory import RECORD_BYTES, require_memory, within_memory
from .service import Service
from .sites import Cohort, cohorts, described, listed
from .truth import TrueLives


@attrs.frozen(eq=False, repr=False, slots=False)
class Simulation:
    """A simulated fleet: its records, and the truth behind them.

    The arrays have a row for each site and a column for each inspection.

    Attributes
    ----------
    values
        The true value of each unknown: a number, or an array with one for each site.
    in_service
        Whether the site entered the interval that this inspection ends. It is false once the
        site has retired, and past the end of its own schedule.
    critical
        Whether the site held a crack of at least its critical size just before the inspection;
        under ``fail``, whether it failed within the interval. The mean of a column is that
        interval's risk.
        For a graded site, whether it was then in a state of the risk.
    found
        Whether the inspection reported a find, real or not, or a grade worse than ``repair_above``.
    size
        The crack's true size at the inspection; 0 without a crack, an inspection or a growth
        model.
    state
        A graded site's true state just before the inspection, from 0 for the best. It is −1 for a
        site that is out of service, and in a model of cracks.
    z
        Under a :class:`Spread`, the standard normal of each level, by its label. The level's true
        factor is exp(``log_sd`` × z).
    """

    values: Mapping[str, float | Array]
    in_service: Mask
    critical: Mask
    found: Mask
    size: Array
    z: Mapping[str, float]
    _logs: Sequence[Log]
    _attributes: GivenAttributes
    state: NDArray[np.int16]
    _inspections: Inspections = attrs.field(factory=lambda: Inspections({}))

    @functools.cached_property
    def records(self) -> Records:
        """What the inspectors wrote down. The sites are in the order of the arrays' rows."""
        require_memory(len(self.found), sum(log.rows for log in self._logs), RECORD_BYTES)
        with within_memory():
            return records_of(self._logs, self._attributes, self._inspections)

    def __repr__(self) -> str:
        sites, inspections = self.found.shape
        return f"<Simulation: {sites} sites × {inspections} inspections, {self.found.sum()} finds>"


@within_memory()
def simulate(
    model: FleetModel,
    times: Sequence[float] | Sequence[Sequence[float]] | Array,
    *,
    sites: int | None = None,
    attributes: Mapping[str, Iterable[Any]] | None = None,
    seed: int | np.random.SeedSequence = 0,
    values: Mapping[str, float | Array] | None = None,
    report: str | Sequence[float] | None = None,
    method: str | Sequence[str | Sequence[str]] | None = None,
    on_find: Literal["repair", "replace", "retire", "leave"] | None = None,
    repair_above: float | str | None = None,
    leave_below: float | None = None,
    replace_age: float | None = None,
    replace_at: Sequence[float] | None = None,
    doubt: tuple[float, float] | None = None,
    hold_failed: bool = False,
    on_failure: Literal["repair", "retire"] | None = None,
    inspections: Mapping[str, Iterable[Any]] | None = None,
) -> Simulation:
    """Simulate new sites through a schedule of inspections.

    Parameters
    ----------
    model
        The fleet. Parameters that vary are drawn afresh for each life. The z of a spread is drawn
        once for each level, from the standard normal: a level is new, whatever its label.
    times
        The times of the inspections, rising: one list for all sites, or a list for each site.
    sites
        How many sites. It may be left out when ``times`` or ``attributes`` has an entry for each.
    attributes
        For each column that the model names, a list with a value for each site. The records carry
        them. A column ``site`` names the sites. ``first_age`` is the time of a site's first row.
    seed
        The same seed gives the same fleet.
    values
        True values of the unknowns, by name: a number, or an array with one for each site, such
        as draws from a posterior. An unknown that is left out takes one draw from its prior.
    report
        How a find is written down. ``"sizes"``, the default with a growth model, is the reading
        rounded to the resolution; a reading under half a step is reported as less than that.
        ``"words"`` picks a word with the chance of its membership. ``"found"`` gives no size.
        A list of edges gives ranges: ``[1, 2]`` reports ``<1``, ``1-2`` or ``>2``.
    method
        The inspection method's name, or a list that the inspections cycle through. An entry of
        the list may hold several names, used together. By default all are used every time.
    on_find
        What follows a reported find, real or not. A failed site retires under ``"retire"``,
        gets a new part under ``"replace"``, and is otherwise repaired. The default is
        ``"repair"``, but ``"leave"`` for grades without ``repair_above``.
    repair_above
        For cracks, a size or a word, as in a forecast: only a worse report gets ``on_find``, or
        under ``"leave"`` a repair. A word makes ``"words"`` the default report. For graded sites,
        a reported grade counts as a find if it is worse than this one. By default the grades of
        the risk do.
    leave_below
        A find that is reported as smaller than this is left in service.
    replace_age, replace_at
        Replace a site when its life reaches this age, and at these times. Between inspections
        that is recorded as ``not inspected``. The age is in usage, before any severity.
    doubt
        A confidence c and a share q. A find is marked with confidence c with the chance c q, and
        a miss becomes a spurious find, marked likewise, with the chance (1 − c) q. Of grades, a
        share q is marked, and a marked one is a grade at random with the chance 1 − c.
    hold_failed
        Keep a failed site idle until the interval's end, as forecasts assume, in place of
        renewing it at once. It misses that inspection, and in the records its clock stands still.
    on_failure
        What follows a failure, if not what ``on_find`` says.
    inspections
        For each attribute of the inspections, such as ``"run"``, a value for each inspection: one
        list for all sites, or a list for each site. The records carry them. Each level of a
        ``By`` with one prior is an unknown, such as ``pod.sizing.offset[1]``. If a column of the
        model's ``inspection_attributes`` is left out, every inspection is a new level, which all
        sites share. Its label is the first whole number from 1 that is not yet a level.

    Returns
    -------
    Simulation
        The records and the truth behind them. Times and sizes are in the model's units.

    Notes
    -----
    A detection whose reading rounds to less than the sizing model's ``threshold`` is ``none``, in
    every kind of report. A false call or spurious find reads like a reported crack whose size is
    uniform over the size range. Under ``fail``, a flaw at or above the critical size is drawn
    again.

    To try a list of work, make a call for each group, with its own ``times`` and ``method``.
    """
    if model.initiation is None and model.condition is None:
        raise InputError("is missing, so there is no fleet to simulate. Add it.", "initiation")
    columns = listed(attributes)
    schedule = checked_times(times, sites, next(map(len, columns.values()), 0))
    known = described(columns, len(schedule))
    inspected = Inspections.of(inspections, model, schedule)
    model = inspected.declared_in(model, known)
    require_own_options(model, repair_above, report=report, leave_below=leave_below)
    usual = "leave" if model.grades and repair_above is None else "repair"
    above = model.grades is None and repair_above is not None
    action = usual if on_find is None or (above and on_find == "leave") else on_find
    policy = stated_policy(action, replace_age, replace_at, stated_rota(model._site, method))
    policy = attrs.evolve(
        policy, times=schedule, leave_below=leave_below, repair_above=repair_above
    ).failing(model._site, on_failure)
    require_memory(len(schedule), schedule.size * max(map(len, policy.rota)))
    if not isinstance(seed, np.random.SeedSequence):
        require_count(seed, "seed", least=0)
    rng = np.random.default_rng(seed)
    truth = true_values(model, values or {}, len(schedule), rng)
    per_site = {name: value for name, value in truth.items() if isinstance(value, np.ndarray)}
    shared = {name: value for name, value in truth.items() if isinstance(value, float)}
    aged = with_first_age(model, known, policy)
    strata = (model.at(shared) if shared else model)._strata(aged, len(schedule))
    z = rng.standard_normal(len(strata.clusters)) if strata.shared_by else np.zeros(1)
    used = list(dict.fromkeys(name for names in policy.rota for name in names))
    # Without a repair law the two are one, and records have always said "repair".
    planned = Action.REPAIR if model.repair is None else Action.REPLACE
    in_service, critical, found = (np.zeros(schedule.shape, bool, order="F") for _ in range(3))
    levels = dict(zip(strata.clusters, z.tolist(), strict=True)) if strata.shared_by else {}
    size = np.zeros(schedule.shape, order="F")
    logs: list[Log] = []
    state = np.broadcast_to(np.int16(-1), schedule.shape)
    state = state.copy(order="F") if model.grades else state
    fleet = Simulation(
        truth, in_service, critical, found, size, levels, logs, known, state, inspected
    )
    for cohort in cohorts(strata, per_site, z):
        if (states := cohort.new.model.states) is not None:
            graded = GradedService(cohort, states, checked_doubt(doubt), policy, rng)
            _follow_grades(cohort, graded, states.grades._worse_than(None), policy, fleet)
            logs.append(graded.log)
            continue
        inspector = inspector_for(cohort.new.model, report, policy, doubt)
        lives, log = TrueLives(cohort, rng), Log(inspector, cohort.sites, used)
        service = Service(
            lives, inspector, policy, inspected, log, rng, hold_failed=hold_failed, planned=planned
        )
        _follow(cohort, lives, service, policy, fleet)
        logs.append(log)
    return fleet


def _follow(
    cohort: Cohort, lives: TrueLives, service: Service, policy: Policy, fleet: Simulation
) -> None:
    """Take a cohort through times on axes (site, inspection), and fill its rows of the fleet."""
    site = cohort.new.model
    for k, times in enumerate(policy.times.T):
        time = times[cohort.sites]
        active = np.flatnonzero(np.isfinite(time) & ~service.retired)
        rows = cohort.sites[active]
        fleet.in_service[rows, k] = True
        fleet.critical[rows, k], present = service.operate(active, time[active])
        active, rows = active[present], rows[present]
        if site.growth is not None and site.size is not None:
            fleet.size[rows, k] = size = np.where(lives.cracked(active), lives.size[active], 0.0)
            fleet.critical[rows, k] |= size >= cohort.critical[active]
        fleet.found[rows, k] = service.inspect(active, time[active], k)


def _follow_grades(
    cohort: Cohort, service: GradedService, at_risk: Mask, policy: Policy, fleet: Simulation
) -> None:
    """The same for graded sites."""
    for k, times in enumerate(policy.times.T):
        time = times[cohort.sites]
        active = np.flatnonzero(np.isfinite(time) & ~service.retired)
        rows, state = cohort.sites[active], service.operate(active, time[active])
        fleet.in_service[rows, k], fleet.state[rows, k] = True, state
        fleet.critical[rows, k] = at_risk[state]
        fleet.found[rows, k] = service.inspect(active, time[active], k)
