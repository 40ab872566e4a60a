"""Checking the arguments of :func:`simulate`, and turning them into what it follows."""

from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from .._base.checks import require_count, require_number, require_positive
from .._base.errors import InputError, located
from .._base.types import Array
from .._data.attributes import FIRST_AGE, GivenAttributes, WithFirstAge
from .._data.findings import Kind
from .._data.records import Action
from .._model.fleet import FleetModel
from .._model.policy import Policy, Rota, action_named
from .._model.site import SiteModel
from .inspectors import Inspector, report_kind, rising
from .memory import require_memory

MAX_INSPECTIONS = 200_000_000
"""The most sites times inspections in one call."""


def require_own_options(model: FleetModel, repair_above: object, **of_cracks: object) -> None:
    """Refuse the options of cracks for grades, and two thresholds at once."""
    if model.grades is None:
        if repair_above is not None and of_cracks["leave_below"] is not None:
            raise InputError("cannot go with repair_above. Give one of them.", "leave_below")
        return
    for name in (name for name, value in of_cracks.items() if value is not None):
        raise InputError("is for cracks, and cannot go with grades. Leave it out.", name)
    with located("repair_above"):
        model.grades._worse_than(repair_above)


def with_first_age(model: FleetModel, known: GivenAttributes, policy: Policy) -> WithFirstAge:
    """A site's first row is its first inspection, or a planned replacement before that."""
    first = np.minimum(policy.times[:, 0], policy.replacement_due(np.zeros(1)))
    stated = FIRST_AGE in known.columns and FIRST_AGE in model._numeric
    if stated and not np.allclose(known.numbers(FIRST_AGE), first):
        problem = "is the time of each site's first row. Leave it out, and give it in times."
        raise InputError(problem, f"attributes.{FIRST_AGE}")
    return WithFirstAge(known, first)


def checked_times(times: Any, sites: int | None, listed_sites: int) -> Array:
    """A row of times for each site, padded with infinity."""
    if sites is not None:
        require_count(sites, "sites")
    rows = list(times) if np.iterable(times) and not isinstance(times, str) else []
    if not rows or not np.iterable(rows[0]):
        shared = rising(rows or times, "times")
        if not (sites := sites or listed_sites):
            raise InputError("is missing. Say how many sites share these times.", "sites")
        _require_room(sites, shared.size)
        return np.broadcast_to(shared, (sites, shared.size))
    if sites not in (None, len(rows)):
        raise InputError(f"is {sites}, but times holds {len(rows)} lists. Leave it out.", "sites")
    lengths = np.array([len(row) if isinstance(row, Sized) else 0 for row in rows])
    _require_room(len(rows), int(lengths.max()))
    schedule = np.full((len(rows), lengths.max()), np.inf)
    given = np.arange(lengths.max()) < lengths[:, None]
    try:
        schedule[given] = np.concatenate(rows)
    except (TypeError, ValueError):
        suspects = np.arange(len(rows))
    else:
        bad = ~np.isfinite(schedule) | (schedule < 0)
        bad[:, 1:] |= schedule[:, 1:] <= schedule[:, :-1]
        suspects = np.flatnonzero((bad & given).any(axis=1) | (lengths == 0))
    for site in suspects.tolist():
        schedule[site, : lengths[site]] = rising(rows[site], f"times[{site}]")
    return schedule


def true_values(
    model: FleetModel, values: Mapping[str, Any], sites: int, rng: np.random.Generator
) -> dict[str, float | Array]:
    truth: dict[str, float | Array] = {
        name: float(prior.ppf(np.array(rng.random()))) for name, prior in model.unknowns.items()
    }
    for name, value in values.items():
        array = np.asarray(value)
        if array.dtype.kind not in "fiu" or array.shape not in ((), (sites,)):
            given = f"has shape {array.shape}" if array.ndim else f"is {value!r}"
            raise InputError(f"{given}. Give a number, or {sites}: one for each site.", name)
        for end in {float(array.min()), float(array.max())}:
            model.at({name: end})
        truth[name] = array.astype(float) if array.ndim else float(array)
    return truth


def inspector_for(
    model: SiteModel,
    report: str | Sequence[float] | None,
    policy: Policy,
    doubt: tuple[float, float] | None,
) -> Inspector:
    above = policy.repair_above
    if above is not None:
        above = Policy.ahead(model, None, next(iter(model.methods)), above).repair_above
    kind, edges = report_kind(
        model, "words" if report is None and isinstance(above, str) else report
    )
    key, least = "repair_above", 0.0
    if isinstance(above, str):
        if kind is not Kind.WORDS:
            raise InputError("is a word, so it needs report='words'. Give that, or a size.", key)
        least = model.rising_words.index(above) + 1
    elif above is not None:
        # A reading at the threshold itself stays, whatever the rounding of its steps.
        least = above * (1 + 1e-9) + 1e-300
    elif policy.leave_below is not None:
        require_positive(policy.leave_below, key := "leave_below")
        least = policy.leave_below * (1 - 1e-12)
    if least and not isinstance(above, str) and kind not in (Kind.SIZE, Kind.RANGE):
        raise InputError(
            "needs finds that state a size. Report sizes or ranges, or use on_find='leave'.", key
        )
    return Inspector(model, kind, edges, *checked_doubt(doubt), least)


def checked_doubt(doubt: tuple[float, float] | None) -> tuple[float, float]:
    doubt = (1.0, 0.0) if doubt is None else doubt
    for number in doubt if (pair := np.shape(doubt) == (2,)) else ():
        require_number(number, "doubt")
    if not pair or not all(0 <= number <= 1 for number in doubt):
        raise InputError(
            f"{doubt!r} will not do. Give a confidence and a share, each from 0 to 1.", "doubt"
        )
    return doubt


def stated_policy(
    on_find: str, age: float | None, times: Sequence[float] | None, rota: Rota
) -> Policy:
    action = action_named(on_find, (Action.LEAVE, Action.REPAIR, Action.REPLACE, Action.RETIRE))
    if age is not None:
        require_positive(age, "replace_age")
    planned = np.empty(0) if times is None or not np.size(times) else rising(times, "replace_at")
    return Policy(rota=rota, on_find=action, replace_age=age or np.inf, replace_at=planned)


def stated_rota(model: SiteModel, method: str | Sequence[str | Sequence[str]] | None) -> Rota:
    """The methods of each inspection in one cycle."""
    if method is None:
        return (tuple(model.methods),)
    entries = [method] if isinstance(method, str) else method
    rota = tuple(
        tuple(map(model.method_named, [entry] if isinstance(entry, str) else entry))
        for entry in entries
    )
    if not rota or any(not names or len(set(names)) < len(names) for names in rota):
        raise InputError(
            f"{method!r} will not do. Give each inspection one or more different methods.", "method"
        )
    return rota


def _require_room(sites: int, inspections: int) -> None:
    if sites * inspections > MAX_INSPECTIONS:
        raise InputError(
            f"{sites:,} sites with {inspections:,} inspections each are past the limit of "
            f"{MAX_INSPECTIONS:,} in all. Simulate them in parts, each with its own seed.",
            "sites",
        )
    require_memory(sites, sites * inspections)
