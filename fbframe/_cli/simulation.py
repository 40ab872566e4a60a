"""Simulated records from a study's models."""

import codecs
import csv
import io
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._base.errors import InputError
from .._data.attributes import FIRST_AGE
from .._data.nominal import Nominal
from .._data.records import Action, Records
from .._io.records.options import RecordOptions
from .._io.records.typed_rows import read_rows
from .._io.tables.options import TableOptions
from .._model.fleet import FleetModel
from .._model.policy import action_named
from .._simulation.fleet import simulate
from .._simulation.inspections import numeric_columns, sizing_columns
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


def inspection_values(settings: Sequence[str]) -> dict[str, list[str]]:
    """The values that ``--inspections`` gives to each column."""
    columns: dict[str, list[str]] = {}
    for setting in settings:
        name, equals, values = (part.strip() for part in setting.partition("="))
        if not (name and equals) or name in columns:
            advice = "Give each column once, as in --inspections run=1,2,3."
            raise InputError(f"{setting!r} will not do. {advice}", "--inspections")
        columns[name] = [value.strip() for value in values.split(",")]
    return columns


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
    *,
    inspections: Mapping[str, list[str]] | None = None,
    on_find: str | None = None,
) -> bytes:
    """Simulate, tell the values that were drawn, and write the records to ``out`` if given."""
    inspections = inspections or {}
    study = load_study(path)
    if study.analysis != "inspection":
        problem = f"{study.analysis!r} has no fleet to simulate. Give an inspection study."
        raise study.error("analysis", problem)
    # The study's own records are not read: they need not exist yet.
    without = {key: study.value(key) for key in study if key != "records"}
    if isinstance(size := without.get("size"), dict):
        without["size"] = _with_listed_critical_sizes(size, sites)
    model, _ = read_fleet(Study(without, study._origin))
    model = _with_inspection_attributes(model, inspections, sites)
    if out is not None:
        with explained(out):
            table = [sites] if isinstance(sites, Path) else []
            require_not_input(out, [*study._origin.inputs, *_named_records(study), *table])
    seed = study.seed if seed is None else seed
    given = _sites(model, sites)
    _require_room(model, given, len(times))
    nominal = _nominal(study, sites)
    given["inspections"] = _inspections(model, inspections)
    given["on_find"] = _action(on_find)
    try:
        fleet = simulate(model, times, **given, seed=seed, values=values, report=report)
    except InputError as error:
        argument, _, column = error.key.partition(".")
        if argument != "inspections":
            raise
        raise InputError(error.message, f"--inspections {column}") from None
    stated = _records_table(study).get("on_find", "repair")
    if on_find is None and model.grades is None and stated != "repair":
        tell(f"Every find is repaired. To treat finds as the study does, give --on-find {stated}.")
    for name, value in fleet.values.items():
        if name not in values:
            tell(f"Drawn from the prior: {name}={value!r}")
    # A row at time 0 would make every site's first age 0.
    from_new = model.grades is not None and FIRST_AGE not in model._columns
    if model.grades and not from_new:
        tell('These sites are watched from new: read them with start = "new" under [records].')
    of_inspections = list(dict.fromkeys([*model.inspection_attributes, *inspections]))
    of_sites = _attributes(model)
    records = fleet.records
    if nominal is not None:
        records = Records(attrs.evolve(records._columns, nominal=nominal))
        if nominal.column is not None and nominal.column not in of_sites:
            of_sites.append(nominal.column)
    content = _csv(records, of_sites, of_inspections, mark_new=from_new)
    if out is not None:
        with explained(out):
            write_whole({out: content if content.isascii() else codecs.BOM_UTF8 + content})
        made = fleet.records
        held = f"{made.inspections:,} grades" if model.grades else f"{made.finds:,} finds"
        tell(f"Wrote {out}: {made.sites:,} simulated sites, with {held}.")
    return content


def _action(on_find: str | None) -> str | None:
    if on_find is not None:
        action_named(on_find, list(Action), "--on-find")
    return on_find


def _with_listed_critical_sizes(size: dict[str, Any], sites: int | Path) -> dict[str, Any]:
    """The table ``[size]``. Without ``largest``, a column of critical sizes makes a size range for
    each of its values, which a study takes from its records. Here they are in the sites' table."""
    critical = size.get("critical")
    column = critical.get("column") if isinstance(critical, dict) else None
    if "largest" in size or not isinstance(column, str):
        return size
    if not isinstance(sites, Path):
        raise _sites_differ([column])
    labels, numbers = (
        read_rows(sites, {"site": str, column: kind}, (), TableOptions(), name="--attributes")[0]
        for kind in (str, float)
    )
    values = {label[column]: number[column] for label, number in zip(labels, numbers, strict=True)}
    return size | {"critical": {"by": column, "values": values}}


def _nominal(study: Study, sites: int | Path) -> Nominal | None:
    """Each site's nominal value, if the study reads its findings as what remains of one."""
    if (stated := _records_table(study).get("nominal")) is None:
        return None
    with study.locate("records"):
        nominal = RecordOptions.read({"nominal": stated}).nominal
    if not isinstance(sites, Path):
        if isinstance(nominal, str):
            raise _sites_differ([nominal])
        return Nominal(np.full(sites, nominal))
    kinds: dict[str, type] = {"site": str}
    if isinstance(nominal, str):
        kinds[nominal] = float
    rows, _ = read_rows(sites, kinds, (), TableOptions(), name="--attributes")
    if not isinstance(nominal, str):
        return Nominal(np.full(len(rows), nominal))
    for row in rows:
        if row[nominal] <= 0:
            problem = f"site {row['site']}: {nominal} is {row[nominal]:g}. Give a value above 0."
            raise InputError(problem, "--attributes")
    return Nominal(np.array([row[nominal] for row in rows]), nominal)


def _with_inspection_attributes(
    model: FleetModel, given: Mapping[str, list[str]], sites: int | Path
) -> FleetModel:
    """The model, told which of its columns describe the inspections.

    They are those that the study or ``--inspections`` lists, and those that a sizing model names
    and the table of sites lacks.
    """
    uses = model._column_uses()
    named = {column for column, _, _ in uses}
    columns = [*model.inspection_attributes, *(column for column in given if column in named)]
    undecided = [column for column in sizing_columns(uses) if column not in columns]
    if undecided and isinstance(sites, Path):
        rows, _ = read_rows(sites, {"site": str}, undecided, TableOptions(), name="--attributes")
        undecided = [column for column in undecided if not any(row[column] for row in rows)]
    if not (columns := list(dict.fromkeys([*columns, *undecided]))):
        return model
    return attrs.evolve(model, inspection_attributes=columns)


def _inspections(model: FleetModel, given: Mapping[str, list[str]]) -> dict[str, list[Any]]:
    """The argument of that name. A column that an effect names holds numbers."""
    columns: dict[str, list[Any]] = dict(given)
    for column in numeric_columns(model) & given.keys():
        columns[column] = [_number(text, f"--inspections {column}") for text in given[column]]
    return columns


def _attributes(model: FleetModel) -> list[str]:
    """The columns that the model names, but for those that every site has."""
    return [c for c in model._columns if c.casefold() != "site" and c != FIRST_AGE]


def _sites(model: FleetModel, sites: int | Path) -> dict[str, Any]:
    """The arguments of ``simulate`` that say what the sites are."""
    named = _attributes(model)
    if not isinstance(sites, Path):
        if named:
            raise _sites_differ(named)
        return {"sites": sites}
    kinds: dict[str, type] = {c: float if c in model._numeric else str for c in ("site", *named)}
    rows, notes = read_rows(sites, kinds, (), TableOptions(), name="--attributes")
    for note in notes:
        tell(f"Warning: {note}")
    return {"attributes": {column: [row[column] for row in rows] for column in kinds}}


def _sites_differ(columns: Sequence[str]) -> InputError:
    return InputError(
        f"the study's sites differ. In its place give --attributes FILE, a table with a "
        f"row for each site and the columns site, {', '.join(columns)}.",
        "--sites",
    )


def _require_room(model: FleetModel, sites: dict[str, Any], inspections: int) -> None:
    """Refuse records that would not fit before simulating them. Every method is used each time."""
    count = sites["sites"] if "sites" in sites else len(sites["attributes"]["site"])
    methods = max(len(model._site.methods), 1)
    require_memory(count, count * inspections * methods, RECORD_BYTES)


def _records_table(study: Study) -> dict[str, Any]:
    named = study.value("records", None)
    return named if isinstance(named, dict) else {"file": named}


def _named_records(study: Study) -> list[Path]:
    name = _records_table(study).get("file")
    return [study._origin.file.parent / name.replace("\\", "/")] if isinstance(name, str) else []


def _csv(
    records: Records, of_sites: Sequence[str], of_inspections: Sequence[str], *, mark_new: bool
) -> bytes:
    """``mark_new`` opens each site with a new part, where records would be taken to start late."""
    attributes = [*of_sites, *of_inspections]
    columns = ["site", "time", "finding", "action", *attributes]
    if (nominal := records._columns.nominal) is not None and nominal.column in attributes:
        # The rows carry it unasked, and the model need not name it.
        attributes.remove(nominal.column)
    if any(records._columns.methods):
        columns.insert(3, "method")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for _, rows in itertools.groupby(records.rows(attributes=attributes), lambda row: row["site"]):
        own = list(rows)
        for row, column in itertools.product(own, of_inspections):
            if isinstance(row[column], float):
                # The run 1 must not read back as the level "1.0".
                row[column] = repr(row[column]).removesuffix(".0")
        if mark_new and own[0]["time"] > 0:
            new_part = {"time": 0.0, "finding": "not inspected", "action": "replace"}
            own.insert(0, own[0] | new_part | dict.fromkeys(of_inspections, ""))
        writer.writerows([row[column] for column in columns] for row in own)
    return text.getvalue().encode()


def _number(text: str, key: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a finite number. Give one, with a decimal point.", key)
