"""The likelihood at the truth, against how often the simulator writes each history down.

Left out are histories with a failure, whose likelihood is a density, and those with a reading
beyond the size range, which stands for every such reading. Sites of one aircraft are counted in
pairs, so that what they share is held too. After a late start, a history is counted among the sites
that began as it did.
"""

import numpy as np
from scipy import special

import fbframe as fb

from . import fleet, instrument, unlike
from .options import fails, loaded, random_growth, spread_column
from .verdicts import ACCURACY, DISAGREEMENT, ERRORS, REFUSAL

PILOT = 1000
"""These sites choose the histories and the others count them, so that choosing biases no count."""


def hold_likelihood(study, verdict, likelihood=fb.log_likelihood):
    c, draft = study.choices, study.draft
    model = study.model.at(draft.truth)
    rows = [row for rows in study.sites.values() for row in rows]
    if not np.isfinite(likelihood(model, study.read(rows))):
        verdict.record("the records are impossible at the truth", fault=REFUSAL)
    # Following the loads, or random growth to its failure, takes the simulator many steps.
    sites = 5000 if loaded(c) or (random_growth(c) and c["at critical"] == "fail") else 20_000
    times, width = fleet.schedule(c, draft, draft.age)[-3:], 1 + (spread_column(c) == "aircraft")
    first, count = times[0], width * (PILOT + sites)
    columns = {k: v * (PILOT + sites) for k, v in unlike.attributes(c, draft.scales, width).items()}
    if width == 2:
        columns["aircraft"] = np.arange(count) // 2
    options = fleet.practice(c, draft.scales) | {"attributes": columns, "seed": c.seed}
    times = [*fleet.unrecorded(c, draft, first), *times]
    options["inspections"] = instrument.attributes(c, len(times))
    table = fb.simulate(model, times, sites=count, **options).records._columns
    table, began = handed_down(c, table, first)
    places, began = np.array([1, 3][:width], dtype=np.uint64), began.reshape(-1, width)
    codes, began = history_codes(table).reshape(-1, width) @ places, began @ places * began.all(1)
    for unit in chosen(table, codes, began, smallest_range(model, columns), width):
        rows = rows_of(table, unit * width + np.arange(width), columns, instrument.columns(c))
        if c["start"] == "entry":
            rows = [row | {"entry age": fleet.entry_age(first)} for row in rows]
        chance = float(np.exp(likelihood(model, study.read(rows))))
        alike = began[PILOT:] == began[unit]
        count, sites = int((alike & (codes[PILOT:] == codes[unit])).sum()), max(alike.sum(), 1)
        told = ", ".join(row["finding"] for row in rows)
        verdict.record(
            f"likelihood of ({told}): {chance:.4g}, simulated {count / sites:.4g} ({count} sites)",
            fault=None if chance > 0 and agrees(count, sites, chance) else DISAGREEMENT,
            sharp=not agrees(count, sites, 2 * chance),
        )


def handed_down(c, table, first):
    """The rows that remain after a late start, and a code of how each site began: 0 if it was
    not listed. ``first`` is the time of the first inspection that is recorded."""
    began = np.ones(len(table.sites), dtype=np.uint64)
    if c["start"] == "earlier":
        return table.select(table.time >= first), began
    if c["start"] == "first record":
        return table, history_codes(table.select(table.ordinal() == 0))
    if c["start"] == "entry":
        early = table.time <= fleet.entry_age(first)
        began[table.site[early & (fails(c) | table.is_find())]] = 0
        return table.select(~early), began
    return table, began


def rows_of(table, sites, columns, of_inspections):
    own = {table.sites[site]: {k: v[site] for k, v in columns.items()} for site in sites}
    rows = fb.Records(table.select(np.isin(table.site, sites))).rows(attributes=of_inspections)
    return [row | own[row["site"]] for row in rows]


def smallest_range(model, columns):
    """The least size at which growth ends at any of the sites."""
    sizes = model.size
    if isinstance(sizes, fb.By):
        return min(unlike.largest(sizes.values[level]) for level in columns["location"][:2])
    return unlike.largest(sizes) if sizes else np.inf


def agrees(count, trials, chance):
    """Whether neither binomial tail is rarer than ``ERRORS`` standard errors of a normal law."""
    low, high = chance * (1 - ACCURACY), chance * (1 + ACCURACY)
    too_few = special.bdtr(count, trials, min(low, 1.0))
    too_many = special.bdtrc(count - 1, trials, min(high, 1.0)) if count else 1.0
    return min(too_few, too_many) > special.ndtr(-ERRORS)


def history_codes(table):
    """A number for each site, equal for equal histories: a sum of its rows' random labels."""
    times, time = np.unique(table.time, return_inverse=True)
    row = ((table.finding * len(table.methods) + table.method) * 4 + table.action) * len(times)
    kinds, kind = np.unique(row + time, return_inverse=True)
    labels = np.random.default_rng(0).integers(2**62, size=len(kinds), dtype=np.uint64)
    codes = np.zeros(len(table.sites), dtype=np.uint64)
    np.add.at(codes, table.site, labels[kind])
    return codes


def chosen(table, codes, began, largest, width):
    """Units of ``width`` sites: the commonest, some rarer, and the commonest with several finds."""
    told = [{"finding": str(finding)} for finding in table.findings]
    out = np.array([row["finding"] == "failed" or fleet.reading(row) > largest for row in told])
    usable = np.setdiff1d(np.flatnonzero(began[:PILOT]), table.site[out[table.finding]] // width)
    _, first, counts = np.unique(codes[usable], return_index=True, return_counts=True)
    ranked = usable[first[np.argsort(-counts, kind="stable")]]
    finds = np.bincount(table.site // width, table.is_find(), len(codes))
    return np.union1d(
        ranked[[k for k in (0, 1, 3, 9) if k < len(ranked)]], ranked[finds[ranked] > 1][:1]
    )
