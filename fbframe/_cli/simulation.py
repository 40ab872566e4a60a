"""Simulated records from a study's models."""

import codecs
import csv
import io
import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._data.attributes import FIRST_AGE
from .._data.records import Records
from .._io.records.typed_rows import read_rows
from .._io.tables.options import TableOptions
from .._model.fleet import FleetModel
from .._simulation.fleet import simulate
from .._simulation.memory import RECORD_BYTES, require_memory
from ..report._folder import explained, require_not_input, write_whole
from ..study import Study, load_study, read_fleet
from .console import tell

MOST_TIMES = 100_000


def schedule(times: str | None, every: float | None, until: float | None) -> list[float]:
    """The times of the inspections, from whichever options were given."""
    if times is not None and every is None and until is None:
        return [_number(part, "--times") for part in re.split(r"[,;\s]+", times.strip(",; "))]
    if times is not None or every is None or until is None:
        raise InputError("Give either --times, as in --times 1,2,4, or both --every and --until.")
    if not 0 < every <= until < MOST_TIMES * every:
        raise InputError(
            f"{every:g} until {until:g} does not make from 1 to {MOST_TIMES:,} inspections. "
            "Give a positive interval that fits within --until.",
            "--every",
        )
    count = math.floor(until / every * (1 + 1e-12))
    return [float(f"{every * k:.12g}") for k in range(1, count + 1)]


def true_values(settings: Sequence[str]) -> dict[str, float]:
    """The values that ``--set`` gives."""
    values: dict[str, float] = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or name in values:
            advice = "Give each name once, as in --set initiation.scale=1.0."
            raise InputError(f"{setting!r} will not do. {advice}", "--set")
        values[name] = _number(value, f"--set {name}")
    return values


def fleet_given(sites: int | None, attributes: Path | None) -> int | Path:
    """The number of sites, or the table that lists them."""
    if sites is not None and attributes is None:
        return sites
    if sites is not None or attributes is None:
        raise InputError("Give either --sites, or a table of the sites with --attributes.")
    return attributes


def records_csv(
    path: Path,
    times: Sequence[float],
    sites: int | Path,
    report: str | None,
    seed: int | None,
    values: dict[str, float],
    out: Path | None,
) -> bytes:
    """Simulate, tell the values that were drawn, and write the records to ``out`` if given."""
    study = load_study(path)
    if study.analysis != "inspection":
        problem = f"{study.analysis!r} has no fleet to simulate. Give an inspection study."
        raise study.error("analysis", problem)
    # The study's own records are not read: they need not exist yet.
    without = {key: study.value(key) for key in study if key != "records"}
    model, _ = read_fleet(Study(without, study._origin))
    if out is not None:
        with explained(out):
            table = [sites] if isinstance(sites, Path) else []
            require_not_input(out, [*study._origin.inputs, *_named_records(study), *table])
    seed = study.seed if seed is None else seed
    given = _sites(model, sites)
    _require_room(model, given, len(times))
    fleet = simulate(model, times, **given, seed=seed, values=values, report=report)
    for name, value in fleet.values.items():
        if name not in values:
            tell(f"Drawn from the prior: {name}={value!r}")
    # A row at time 0 would make every site's first age 0.
    from_new = model.grades is not None and FIRST_AGE not in model._columns
    if model.grades and not from_new:
        tell('These sites are watched from new: read them with start = "new" under [records].')
    content = _csv(fleet.records, _attributes(model), mark_new=from_new)
    if out is not None:
        with explained(out):
            write_whole({out: content if content.isascii() else codecs.BOM_UTF8 + content})
        made = fleet.records
        held = f"{made.inspections:,} grades" if model.grades else f"{made.finds:,} finds"
        tell(f"Wrote {out}: {made.sites:,} simulated sites, with {held}.")
    return content


def _attributes(model: FleetModel) -> list[str]:
    """The columns that the model names, but for those that every site has."""
    return [c for c in model._columns if c.casefold() != "site" and c != FIRST_AGE]


def _sites(model: FleetModel, sites: int | Path) -> dict[str, Any]:
    """The arguments of ``simulate`` that say what the sites are."""
    named = _attributes(model)
    if not isinstance(sites, Path):
        if named:
            raise InputError(
                f"the study's sites differ. In its place give --attributes FILE, a table with a "
                f"row for each site and the columns site, {', '.join(named)}.",
                "--sites",
            )
        return {"sites": sites}
    kinds: dict[str, type] = {c: float if c in model._numeric else str for c in ("site", *named)}
    rows, notes = read_rows(sites, kinds, (), TableOptions(), name="--attributes")
    for note in notes:
        tell(f"Warning: {note}")
    return {"attributes": {column: [row[column] for row in rows] for column in kinds}}


def _require_room(model: FleetModel, sites: dict[str, Any], inspections: int) -> None:
    """Refuse records that would not fit before simulating them. Every method is used each time."""
    count = sites["sites"] if "sites" in sites else len(sites["attributes"]["site"])
    methods = max(len(model._site.methods), 1)
    require_memory(count, count * inspections * methods, RECORD_BYTES)


def _named_records(study: Study) -> list[Path]:
    named = study.value("records", None)
    name = named.get("file") if isinstance(named, dict) else named
    return [study._origin.file.parent / name.replace("\\", "/")] if isinstance(name, str) else []


def _csv(records: Records, attributes: Sequence[str], *, mark_new: bool) -> bytes:
    """``mark_new`` opens each site with a new part, where records would be taken to start late."""
    columns = ["site", "time", "finding", "action", *attributes]
    if any(records._columns.methods):
        columns.insert(3, "method")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for _, rows in itertools.groupby(records.rows(attributes=attributes), lambda row: row["site"]):
        own = list(rows)
        if mark_new and own[0]["time"] > 0:
            own.insert(0, own[0] | {"time": 0.0, "finding": "not inspected", "action": "replace"})
        writer.writerows([row[column] for column in columns] for row in own)
    return text.getvalue().encode()


def _number(text: str, key: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a finite number. Give one, with a decimal point.", key)
