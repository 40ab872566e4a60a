"""The ``reproduction`` directive: what ``fbframe reproduce`` gives, as part of a page."""

import json
import warnings
from pathlib import Path
from typing import ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.util.docutils import SphinxDirective

import fbframe
from fbframe.report import format_number


class ReproductionDirective(SphinxDirective):
    """Recompute an analysis's figures, or with ``stored`` show the JSON of an earlier run."""

    required_arguments = 1
    option_spec: ClassVar = {"stored": directives.path}

    def run(self):
        found = self._load()
        rows = found["rows"]
        notes = list(dict.fromkeys(row["note"] for row in rows if row["note"]))
        differ = [row for row in rows if row["agrees"] is False]
        agree = [row for row in rows if row["agrees"]]
        groups = {
            "Figures that do not agree": differ,
            "Figures that agree": agree,
            "Figures with no published value": [row for row in rows if row["agrees"] is None],
        }
        shown = []
        if agree or differ:
            tally = f"{len(agree)} of {len(agree) + len(differ)} published figures agree."
            shown.append(nodes.paragraph("", "", nodes.strong(text=tally)))
        shown.append(nodes.bullet_list("", *map(_item, found["notes"])))
        for title, group in groups.items():
            if group:
                shown += [nodes.rubric(text=title), _table(group, notes)]
                shown += [
                    nodes.paragraph(text=f"[{number}] {note}")
                    for number, note in enumerate(notes, 1)
                    if any(row["note"] == note for row in group)
                ]
        return shown

    def _load(self):
        if "stored" in self.options:
            _, path = self.env.relfn2path(self.options["stored"])
            self.env.note_dependency(path)
            return json.loads(Path(path).read_text(encoding="utf-8"))
        self.env.note_reread()
        analysis = fbframe.default_registry().get("analysis", self.arguments[0])()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fbframe.ResultWarning)
            return analysis.reproduce(None).to_dict()


def _item(text):
    return nodes.list_item("", nodes.paragraph(text=text))


def _figure(value):
    return "" if value is None else value if isinstance(value, str) else format_number(value)


def _table(rows, notes):
    columns = {
        "Quantity": [row["quantity"] for row in rows],
        "Published": [_figure(row["published"]) for row in rows],
        "Computed": [_figure(row["computed"]) for row in rows],
        "Band": [
            "" if row["low"] is None else f"{_figure(row['low'])} to {_figure(row['high'])}"
            for row in rows
        ],
        "Note": [row["note"] and f"[{notes.index(row['note']) + 1}]" for row in rows],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    group = nodes.tgroup(cols=len(columns))
    group += [nodes.colspec(colwidth=1) for _ in columns]
    group += nodes.thead("", _row(columns))
    group += nodes.tbody("", *map(_row, zip(*columns.values(), strict=True)))
    return nodes.table("", group, classes=["colwidths-auto"])


def _row(cells):
    return nodes.row("", *(nodes.entry("", nodes.paragraph(text=cell)) for cell in cells))


def setup(app):
    app.add_directive("reproduction", ReproductionDirective)
    return {"parallel_read_safe": True}
