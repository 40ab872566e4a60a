"""Predicting the inspections that a table lists, from an inspection study."""

from pathlib import Path
from typing import Any

import attrs

from ..._data.records import Records
from ..._fit import fit_quietly
from ..._inference.fitting import Settings
from ..._inference.likelihood import Evidence
from ..._inference.prediction.asked import Asked
from ..._inference.prediction.predict import Prediction
from ..._inference.prediction.quantiles import LEVELS
from ..._io.records.site_times import read_site_times
from ..._model.fleet import FleetModel
from ...report import Table
from ...report._result import Result
from .._account import Accounts
from .._fleet_tables import read_fleet
from .._study import Study, _with_provenance
from .analysis import ENGINES, STUDY_KEYS
from .outcome import Labels


def fleet_of(study: Study, verb: str) -> tuple[FleetModel, Records, Settings]:
    """What a study says of the fit. Its forecast and plan are not read."""
    if study.analysis != "inspection":
        problem = f"{study.analysis!r} has no inspections to {verb}. Give an inspection study."
        raise study.error("analysis", problem)
    study.allow(*STUDY_KEYS)
    engine: Any = study.text("engine", "auto", choices=ENGINES)
    settings = Settings(study.seed, engine, study.progress, study.executor)
    settings.begin("Reading the records")
    model, records = read_fleet(study)
    if records is None:
        raise study.error("records", "is missing. Name the file, or give it with --records.")
    return model, records, settings


def predict_study(study: Study, table: Path, method: str | None) -> Result:
    """Fit the study, and predict each row. A faulty row shows before the fit."""
    model, records, settings = fleet_of(study, "predict")
    labels, given = study.section("labels").build(Labels), study.value("records")
    options = given if isinstance(given, dict) else {}
    options = {key: value for key, value in options.items() if key not in ("file", "sites")}
    rows = read_site_times(table, records._columns, options)
    study._origin.note_input(table)
    asked = Asked(
        [rows.sites[site] for site in rows.site.tolist()],
        rows.time,
        rows.given,
        [f"{rows.noun} {line}" for line in rows.line.tolist()],
        rows.source,
        rows.attributes.of_lines(rows.line),
    )
    with study.locate():
        prepared = Evidence.of(model, records).prepared
        asked.among(prepared)
        asked.inspections(prepared)
        if method is not None:
            prepared.site.method_named(method)
        posterior = fit_quietly(model, records, settings)
        predictions, doubts = posterior._predict(asked, method, study.executor)
    result = Result(
        "predict",
        study.title,
        {"predictions": [_entry(prediction) for prediction in predictions]}
        | Accounts.of(posterior).data(),
        [_table(predictions, labels, model), *Accounts.of(posterior).blocks()],
        warnings=[*posterior.warnings, *rows.notes, *doubts],
        posterior=posterior,
    )
    return _with_provenance(result, study)


def _entry(prediction: Prediction) -> dict[str, Any]:
    return {k: v for k, v in attrs.asdict(prediction).items() if v is not None}


def _table(predictions: tuple[Prediction, ...], labels: Labels, model: FleetModel) -> Table:
    named, sized = any(p.method for p in predictions), any(p.size for p in predictions)
    shares = [f"{level:.0%}" for level in LEVELS.values()]
    columns = ["site", "time", *["method"] * named, *(f"P({k})" for k in predictions[0].chances)]
    columns += [labels.sized(f"size {share}") for share in shares] * sized
    remaining = LEVELS if any(p.remaining for p in predictions) else {}
    columns += [labels.sized(f"remaining {level:.0%}") for level in remaining.values()]
    columns += [labels.timed(f"life {share}") for share in shares]
    rows = [
        [
            p.site,
            str(p.time),
            *[p.method] * named,
            *p.chances.values(),
            *[(p.size or {}).get(key) for key in LEVELS] * sized,
            *[(p.remaining or {}).get(key) for key in remaining],
            *p.remaining_life.values(),
        ]
        for p in predictions
    ]
    note = (
        "Each row stands alone, as the site's next inspection. "
        + "Sizes are quantiles of the reading, given a find. " * sized
        + "Lives are quantiles of the usage from the site's last record until it first has "
        "a critical crack or a grade of the risk. An empty one is beyond reach."
    )
    if remaining:
        note += " A size is a loss, and what remains is the nominal value less that loss."
    for column in model.inspection_attributes:
        note += f" A row with no {column}, or one that the records lack, draws its own."
    return Table("predictions", "What each inspection would report", columns, rows, note=note)
