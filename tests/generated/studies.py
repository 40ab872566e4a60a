"""One generated study, and its files."""

import csv
import json
import tempfile
from pathlib import Path

import attrs

import fbframe as fb
from fbframe._data.attributes import GivenAttributes
from fbframe.study import load_study, read_fleet

from . import fleet, instrument, unlike
from .options import OPTIONS, Choices
from .tables import Draft, draft


@attrs.frozen
class Study:
    """``sites`` holds each site's simulated records, by its name."""

    choices: Choices
    draft: Draft
    model: fb.FleetModel
    sites: dict

    @property
    def reading(self):
        return fleet.reading_options(self.choices, self.draft)

    def read(self, rows):
        return fb.read_records(rows, words=self.model.words, **self.reading)

    def write(self, folder):
        """Write study.toml and records.csv, and return the path of the first."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        columns = ["site", "time", "finding", "action"]
        columns += ["method"] * (self.choices["methods"] != "one")
        columns += ["count"] * self.choices["counts"]
        row = next(iter(self.sites.values()))[0]
        columns += [
            name for name in (*unlike.COLUMNS, *instrument.COLUMNS, "entry age") if name in row
        ]
        with (folder / "records.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, columns, extrasaction="ignore")
            writer.writeheader()
            writer.writerows(row for rows in self.sites.values() for row in rows)
        records = {"file": "records.csv", **self.reading} if self.reading else "records.csv"
        text = toml({"records": records, **self.draft.tables})
        path = folder / "study.toml"
        path.write_text(f"# The records are simulated. True unknowns: {self.draft.truth}\n{text}")
        return path


def study(seed, options=OPTIONS):
    """The study of this seed. It rests on the simulator alone, never on a fit or a plan."""
    choices = Choices(seed, options)
    drafted = draft(choices)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.toml"
        path.write_text(toml(drafted.tables))
        model, _ = read_fleet(load_study(path))
    if choices["by run"] == "learnt bias":  # There are no records yet to list the runs.
        model = model._with_levels(
            GivenAttributes(()), GivenAttributes((), {"run": instrument.RUNS})
        )
    return Study(choices, drafted, model, fleet.records(choices, drafted, model))


def toml(table, name=""):
    def is_section(value):
        return isinstance(value, dict) and not {"prior", "varies", "family"} & value.keys()

    text = "".join(f"{k} = {inline(v)}\n" for k, v in table.items() if not is_section(v))
    for key, value in table.items():
        if is_section(value):
            text += f"\n[{name}{key}]\n{toml(value, f'{name}{key}.')}"
    return text


def inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)
