"""Each site's latest safe next inspection."""

import attrs
import numpy as np

from .limits import Terms, longest_waits
from .outlook import Prospect, Roster
from .trace import trace
from .verification import verified


@attrs.frozen(kw_only=True)
class Due:
    """One line of a due list.

    Attributes
    ----------
    site, count
        The site, and how many it stands for.
    last_time
        Its usage at its last record.
    wait
        The most usage from then to its next inspection. It is 0 if the site is over the limit
        already, and at most the horizon.
    due_time
        Its usage by which to inspect it.
    risk_now
        The chance that it held a critical crack just after its last record.
    """

    site: str
    count: int
    last_time: float
    wait: float
    due_time: float
    risk_now: float


def due_list(prospect: Prospect, roster: Roster, terms: Terms) -> tuple[tuple[Due, ...], list[str]]:
    """The sites, most urgent first, and any doubts about the numerics."""
    terms.require_fit(fails=prospect.fails, needs_limit=True)
    while True:
        waits, now = np.empty((2, len(prospect.lives)))
        for sites, outlook in prospect.outlooks():
            waits[sites] = longest_waits(
                outlook, terms.bound, terms.horizon, rates=terms.rates, together=False
            )
            now[sites] = outlook.risk(np.zeros(1))[:, 0]
        finer = prospect
        doubts: list[str] = []
        if (waits > 0).any():
            site = np.array([np.where(waits > 0, waits, np.inf).argmin()])
            urgent = prospect.of_sites(site)
            finer, doubts = verified(urgent, trace(urgent, waits[site], rates=terms.rates))
        if finer.fineness == prospect.fineness:
            break
        prospect = attrs.evolve(prospect, fineness=finer.fineness)
    rounded = [
        wait if wait >= terms.horizon else terms.rounded_down(wait) for wait in waits.tolist()
    ]
    lines = []
    for site in np.lexsort((-now[roster.history], waits[roster.history])).tolist():
        history, last = roster.history[site], float(roster.last_time[site])
        lines.append(
            Due(
                site=roster.names[site],
                count=int(roster.counts[site]),
                last_time=last,
                wait=rounded[history],
                due_time=float(f"{last + rounded[history]:.12g}"),
                risk_now=float(now[history]),
            )
        )
    return tuple(lines), doubts
