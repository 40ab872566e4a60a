"""A generated study's records, from the simulator.

They are changed afterwards only in ways that keep them valid: a history is ended on what its own
records show, equal histories are counted together, a critical crack is read at a larger size, and
what comes before a late start is dropped.
"""

import itertools
import math

import numpy as np

import fbframe as fb

from . import instrument, unlike
from .options import fails, measured, spread_column
from .tables import figures, on_find

MONITORED = {"none": 0, "few": 2, "many": 8}
"""How many sites may have a crack left in service."""
READINGS = 4
"""The most inspections that find one crack."""


def practice(c, scales):
    """How the fleet is inspected and mended, as keywords of ``fbframe.simulate``."""
    edges = [figures(x * scales.a50, 2) for x in (1, 1.6, 2.5, 4)]
    options = {"report": edges if c["report"] == "ranges" else c["report"]}
    options["on_find"] = on_find(c, "past")
    if c["on failure"] != "as finds":
        options["on_failure"] = c["on failure"]
    if c["methods"] != "one":
        options["method"] = ["eddy", "visual"] if c["methods"] == "by turns" else None
    if c["monitored"] != "none":
        options |= {"leave_below": edges[2]} if measured(c) else {"on_find": "leave"}
    return options


def schedule(c, draft, age):
    """Inspections that lead up to this age."""
    rng = c.stream("schedule")
    count, gap = rng.integers(2, 7), draft.scales.window * rng.uniform(0.3, 0.8)
    gap = min(gap / (1 if c["monitored"] == "none" else 2), age / count)
    return age - gap * np.arange(count)[::-1]


def schedules(c, draft):
    rng, found = c.stream("ages"), []
    for site in range(c["sites"]):
        share = {"alike": 1, "mixed": (1, 0.75, 0.4)[site % 3]}.get(
            c["ages"], rng.uniform(0.4, 1.1)
        )
        times = schedule(c, draft, share * draft.age)
        if c["ages"] == "own schedules":
            times = times + rng.uniform(-0.3, 0.3, len(times)) * (times[1] - times[0])
        if c["beyond critical"] and site % 3 == 0:  # First looked at when long overdue.
            times = times[-1:] + draft.scales.window
        found.append([figures(time, 4) for time in times])
    return found


def lost_spacing(draft):
    return figures(0.21 * draft.age, 2)


def reading_options(c, draft):
    """What the study says of the time before the first rows, as keywords of ``read_records``."""
    if c["start"] == "earlier":
        return {"earlier": {"every": lost_spacing(draft)}}
    return {"start": "first record"} if c["start"] == "first record" else {}


def unrecorded(c, draft, first):
    """The inspections before the first row: those whose results are lost, or that at entry."""
    if c["start"] == "earlier":
        every = lost_spacing(draft)
        return [every * k for k in range(1, math.ceil(first / every - 1e-9))]
    return [entry_age(first)] if c["start"] == "entry" and not fails(c) else []


def entry_age(first):
    return figures(0.8 * first)


def started_late(c, rows, first):
    """A site's rows as they are handed down. There are none if it was unsound at entry."""
    if c["start"] == "earlier":
        return [row for row in rows if row["time"] >= first]
    entry = entry_age(first)
    if any(row["time"] <= entry and row["finding"] != "none" for row in rows):
        return []
    return [row | {"entry age": entry} for row in rows if row["time"] > entry]


def records(c, draft, model):
    """Each site's rows, by its name."""
    times = schedules(c, draft)
    seed = int(c.stream("records").integers(2**32))
    firsts = [own[0] for own in times]
    times = [unrecorded(c, draft, own[0]) + own for own in times]
    columns, options = unlike.attributes(c, draft.scales, len(times)), practice(c, draft.scales)
    by_site = [instrument.attributes(c, len(own)) for own in times]
    options["inspections"] = {name: [each[name] for each in by_site] for name in by_site[0]}
    fleet = fb.simulate(model, times, attributes=columns, seed=seed, values=draft.truth, **options)
    written = fleet.records.rows(attributes=[*columns, *instrument.columns(c)])
    groups = itertools.groupby(written, key=lambda row: row["site"])
    sites = {name: list(rows) for name, rows in groups}
    if c["beyond critical"]:
        read_beyond_critical(c, draft.scales, sites, times, fleet.size)
    if c["start"] in ("entry", "earlier"):
        late = (started_late(c, *pair) for pair in zip(sites.values(), firsts, strict=True))
        sites = {rows[0]["site"]: rows for rows in late if rows}
    if c["monitored"] != "none":
        end_monitoring(c, sites)
    if all(rows[-1]["action"] == "retire" for rows in sites.values()):
        spare = {"site": "spare", "time": 0.0, "finding": "not inspected", "action": "leave"}
        spare |= {name: values[0] for name, values in columns.items()}
        spare |= dict.fromkeys(instrument.columns(c), "")
        spare |= {"entry age": 0.0} if c["start"] == "entry" else {}
        sites["spare"] = [spare | {"method": "", "count": 1}]
    return counted(sites) if c["counts"] and spread_column(c) != "site" else sites


def is_find(row):
    return row["finding"] not in ("none", "not inspected", "failed")


def reading(row):
    """The measured size, or NaN for any other finding."""
    try:
        return float(row["finding"])
    except ValueError:
        return math.nan


def inspections(rows):
    return [list(group) for _, group in itertools.groupby(rows, key=lambda row: row["time"])]


def read_beyond_critical(c, scales, sites, times, sizes):
    """The simulator stops a crack at the critical size, but a real one is measured as it is."""
    rng = c.stream("beyond critical")
    for rows, own_times, own_sizes in zip(sites.values(), times, sizes, strict=True):
        for row in rows:
            critical = own_sizes[own_times.index(row["time"])] >= scales.critical
            if critical and reading(row) >= scales.critical:
                row["finding"] = f"{scales.critical * rng.uniform(1.1, 1.6):.2g}"


def end_monitoring(c, sites):
    """End a history at a crack that is worded as large, found too often, or one too many."""
    room = MONITORED[c["monitored"]]
    for name, rows in sites.items():
        kept, finds, monitored = [], 0, False
        for inspection in inspections(rows):
            kept += inspection
            if kept[-1]["action"] != "leave":
                finds = 0
            elif any(map(is_find, inspection)):
                finds += 1
                large = any(r["finding"] in ("medium", "large", "gaping") for r in inspection)
                if large or not room or finds == READINGS:
                    kept[-1]["action"] = on_find(c, "past")
                    break
                monitored = True
        sites[name], room = kept, room - monitored


def counted(sites):
    alike = {}
    for name, rows in sites.items():
        key = tuple(tuple((row | {"site": None}).values()) for row in rows)
        alike.setdefault(key, []).append(name)
    return {
        names[0]: [row | {"count": len(names)} for row in sites[names[0]]]
        for names in alike.values()
    }
