"""What the sheet leaves unsaid: what followed a find, and what came before the first rows."""

import numpy as np

from .._base.errors import counted
from .._data.records import Action, Columns
from .reading import Reading
from .text import GUESSED, YOURS

_LATE = 2.5
"""A first gap is long if it is this many usual gaps, as in the warning of a fit."""


def usual_gap(rows: Columns) -> float | None:
    """The median time from one inspection of a site to its next, to two figures."""
    gaps = np.diff(rows.time)[np.diff(rows.site) == 0]
    return float(f"{np.median(gaps[gaps > 0]):.2g}") if (gaps > 0).any() else None


def settle_on_find(reading: Reading, repaired: Columns, left: Columns) -> None:
    """Guess what followed the finds that state no action, from the sites' next inspections.

    The two tables are the same rows, read with such finds repaired and with them left. A crack
    that was left and measured again, if taken as repaired, would count as a new crack each time.
    """
    starts = (np.diff(left.site, prepend=-1) != 0) | (np.diff(left.time, prepend=-1) != 0)
    first = np.flatnonzero(starts)
    unstated = np.logical_or.reduceat(repaired.action != left.action, first)
    found = np.logical_or.reduceat(left.is_find(), first)
    followed = unstated[:-1] & (np.diff(left.site[first]) == 0)
    again, clear = int((followed & found[1:]).sum()), int((followed & ~found[1:]).sum())
    seen = f"Of {again + clear:,} inspections that came next after a find, {again:,} found a crack"
    seen += ", if the findings mean what they seem to" * reading.awaits_findings
    by_chance = found.mean() * (again + clear)
    if not unstated.any():
        return
    if not followed.any():
        why = (
            "No site was inspected again after a find, so it is taken to have left service. If it "
            'was mended and is still in use, write "repair": the forecast then includes it.'
        )
        reading.guess(("on_find",), "retire", why)
    elif not clear:
        why = (
            f"{seen}, so cracks are taken to have been left in service. If each was repaired, and "
            'the next was a new one, write "repair".'
        )
        reading.guess(("on_find",), "leave", why)
    elif again < min(clear, 2 + by_chance + 3 * by_chance**0.5):
        why = (
            f"{seen}, so each find is taken to have been repaired as new. If some were left in "
            'service, add a column "action" that says repair or leave.'
        )
        reading.guess(("on_find",), "repair", why)
    else:
        question = (
            f'{seen}. If every find was repaired, write "repair". If some were left in service, '
            'add a column "action" that says repair or leave, and draft again.'
        )
        reading.ask(("on_find",), "repair", question)


def advise_on_start(reading: Reading, rows: Columns, kind: str) -> None:
    """Offer each account of the time before the first rows. None is chosen, so a fit may warn."""
    if rows.from_new:
        return
    if kind == "grades":
        text = "Each site's first grade is taken as given. If all were new at time 0, add:"
        reading.offer(text, ['start = "new"'], mark="")
        return
    entry = (
        "If a site is listed only because it was still sound at some age, give that age in a "
        'column "entry age".'
    )
    if rows.on_find is Action.RETIRE and kind == "failures":
        reading.offer(f"Every unit is taken to have been watched from new. {entry}", mark=GUESSED)
        return
    gap, first = usual_gap(rows), rows.time[np.diff(rows.site, prepend=-1) != 0]
    late = int(rows.counts[first > _LATE * gap].sum()) if gap else 0
    opening = (
        f"The records seem to begin late: at {counted(late, 'site')} the first row comes after "
        f"more than {_LATE} times the usual gap of {gap:g}. "
        if late
        else ""
    )
    choices = ['start = "new"   # nothing is missing']
    if gap:
        choices += [
            f"earlier = {{ every = {gap:g} }}   # inspected this often, but the results are lost",
            'start = "first record"   # nothing is known of that time',
        ]
    reading.offer(
        f"{opening}Sites are taken to have gone uninspected from new to their first rows. If "
        "earlier finds are missing, lives come out too long and risks too low. Of the lines "
        f"offered under [records], use the one that is true. {entry}",
        choices,
        mark=YOURS if late or not gap else "",
    )
