"""The commands and their options. Each hands its work to another module."""

import contextlib
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from importlib import metadata
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from .._base import workers as _workers
from .._base.errors import InputError, counted
from .._base.types import Progress
from .._plugins.registry import default_registry
from ..report import Table
from ..report._format import printable
from ..report._json import FORMAT
from ..report._result import Result
from ..report._text import blocks_text, table_text
from ..study._study import load_study
from ..study._study import run as run_study
from . import starters
from .console import print_json, tell, working

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, in TOML.")]
AnalysisName = Annotated[
    str, typer.Argument(metavar="ANALYSIS", help="An analysis that `fbframe plugins` lists.")
]
StarterName = Annotated[
    str,
    typer.Argument(
        metavar="ANALYSIS",
        help="An analysis that `fbframe plugins` lists; `grades` for graded assets; `fracture` "
        "for failure under load; or `wall-loss` for measured corrosion.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Write the report, result, tables and figures here."),
]
Records = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Use these records in place of the study's.")
]
Workers = Annotated[
    str | None,
    typer.Option(metavar="N|ADDRESS", help="A number of processes, or a Dask scheduler's address."),
]


def _version(asked: bool) -> None:
    if asked:
        print(f"fbframe {metadata.version('fbframe')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Structural reliability when the evidence is partly numbers and partly words.

    Try `fbframe example` first, then `fbframe new --from SHEET` to start a study of your own.
    """


@app.command()
def run(
    study: StudyFile,
    records: Records = None,
    json: Json = False,
    out: Out = None,
    workers: Workers = None,
) -> None:
    """Do all that a study file asks."""
    with _at_work(out, workers) as (progress, executor):
        result = run_study(study, records=records, progress=progress, executor=executor)
        answer = _answer(result, json, out, progress)
    answer.deliver()


@app.command()
def example(analysis: StarterName = "inspection", json: Json = False, out: Out = None) -> None:
    """Run the example that comes with an analysis."""
    with _at_work(out, None) as (progress, _), tempfile.TemporaryDirectory() as folder:
        result = run_study(starters.write(analysis, Path(folder))[0], progress=progress)
        answer = _answer(result, json, out, progress)
    answer.deliver()


@app.command()
def new(
    analysis: StarterName = "inspection",
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")] = Path(),
    sheet: Annotated[
        Path | None,
        typer.Option("--from", metavar="SHEET", help="Draft a study of these records of yours."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="With --from: a reading option. Repeatable."
        ),
    ] = None,
) -> None:
    """Write a commented study to start from. No file is overwritten."""
    drafted = None
    with working() as progress:
        if sheet is not None:
            progress("Reading the sheet", 0, None)
            study, drafted = starters.write_draft(analysis, folder, sheet, settings or [])
            files = [study]
        elif settings:
            raise InputError("says how to read a sheet. Name one with --from.", "--set")
        else:
            files = starters.write(analysis, folder)
    if drafted:
        print(printable(drafted.account()), end="\n\n", flush=True)
        for warning in drafted.warnings:
            tell(f"Warning: {warning}")
    for file in files:
        print(f"Wrote {file}")
    command = f"fbframe run {starters.quoted(files[0])}{' --out result' * bool(drafted)}"
    if drafted and drafted.questions:
        print(
            f'Answer its {counted(drafted.questions, "question")} in place of "?". Then: {command}'
        )
    else:
        print(f"Run it with: {command}")


@app.command()
def compare(
    studies: Annotated[
        list[Path], typer.Argument(metavar="STUDY...", help="Studies of the same records.")
    ],
    records: Records = None,
    json: Json = False,
    workers: Workers = None,
) -> None:
    """Rank studies of the same records by their evidence."""
    from .compare import rank

    with _at_work(None, workers) as (progress, executor):
        ranking = rank(
            studies,
            lambda study: run_study(study, records=records, progress=progress, executor=executor),
        )
        answer = _answer(ranking, json, None, progress)
    answer.deliver()


@app.command()
def predict(
    study: StudyFile,
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="The sites and times of the inspections.")
    ],
    records: Records = None,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default each site's last method.")
    ] = None,
    json: Json = False,
    out: Out = None,
    workers: Workers = None,
) -> None:
    """Say what later inspections would report, and each site's remaining life."""
    from ..study._inspection.prediction import predict_study

    with _at_work(out, workers) as (progress, executor):
        opened = load_study(study, records=records, progress=progress, executor=executor)
        result = predict_study(opened, table, method)
        answer = _answer(result, json, out, progress)
    answer.deliver()


@app.command()
def backtest(
    study: StudyFile,
    records: Records = None,
    cut: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Hide the records after this usage, year or date."),
    ] = None,
    sites: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Hide this share of the sites, in place of --cut."),
    ] = None,
    json: Json = False,
    out: Out = None,
    workers: Workers = None,
) -> None:
    """Hide the latest records, fit the rest, and score the predictions of what was hidden."""
    from ..study._inspection.backtest import backtest_study

    time: float | str | None = cut
    with contextlib.suppress(ValueError):  # It may be a date.
        time = None if cut is None else float(cut)
    with _at_work(out, workers) as (progress, executor):
        opened = load_study(study, records=records, progress=progress, executor=executor)
        result = backtest_study(opened, time, sites)
        answer = _answer(result, json, out, progress)
    answer.deliver()


@app.command()
def simulate(
    study: StudyFile,
    sites: Annotated[int | None, typer.Option(metavar="N", help="How many sites.")] = None,
    attributes: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of unlike sites, in place of --sites."),
    ] = None,
    times: Annotated[
        str | None, typer.Option(metavar="T1,T2,...", help="The times of the inspections.")
    ] = None,
    every: Annotated[
        float | None, typer.Option(metavar="T", help="An equal interval, in place of --times.")
    ] = None,
    until: Annotated[
        float | None, typer.Option(metavar="T", help="The end of the schedule, with --every.")
    ] = None,
    report: Annotated[
        str | None, typer.Option(metavar="sizes|words|found", help="How finds are written down.")
    ] = None,
    inspections: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=V1,V2,...", help="Its value at each inspection. Repeatable."),
    ] = None,
    on_find: Annotated[
        str | None, typer.Option(metavar="ACTION", help="repair, replace, retire or leave.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="By default the study's.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="An unknown's true value. Repeatable."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
) -> None:
    """Simulate inspection records from a study's models, as CSV."""
    from . import simulation

    with working() as progress:
        progress("Simulating", 0, None)
        schedule = simulation.schedule(times, every, until)
        values = simulation.true_values(settings or [])
        fleet = simulation.fleet_given(sites, attributes)
        columns = simulation.inspection_values(inspections or [])
        content = simulation.records_csv(
            study, schedule, fleet, report, seed, values, out, inspections=columns, on_find=on_find
        )
    if out is None:
        sys.stdout.buffer.write(content)


@app.command()
def reproduce(analysis: AnalysisName, json: Json = False) -> None:
    """Recompute the figures of an analysis's paper."""
    with working() as progress:
        reproduction = starters.offered(analysis, "reproduce")(progress)
        content = reproduction.to_dict()
    if json:
        print_json(content)
    else:
        print(reproduction)


@app.command()
def plugins(json: Json = False) -> None:
    """List the installed models, evidence sources, analyses and broken plugins."""
    with working(mention_problems=False):
        registry = default_registry()
    columns = ("kind", "name", "plugin", "distribution", "version")
    rows = [[getattr(entry, column) for column in columns] for entry in registry.entries]
    table = Table("plugins", "", columns, rows)
    if json:
        print_json({"format": FORMAT, "entries": table.to_dicts(), "problems": registry.problems})
        return
    print(table_text(table, len(rows)))
    for problem in registry.problems:
        print(f"\nProblem: {problem}")


@app.command("check-plugin")
def check_plugin(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A plugin, or its distribution.")],
) -> None:
    """Run the conformance kit on an installed plugin."""
    from .. import testing

    with working(mention_problems=False) as progress:
        progress("Checking the plugin", 0, None)
        report = testing.check_plugin(name)
    print(report)
    if not report.passed:
        raise typer.Exit(1)


@contextlib.contextmanager
def _at_work(out: Path | None, workers: str | None) -> Iterator[tuple[Progress, Executor | None]]:
    """The frame of a long command. The folder is checked before any worker starts."""
    with working() as progress:
        if out is not None:
            from ..report._folder import require_usable

            require_usable(out)
        with contextlib.nullcontext() if workers is None else _workers.workers(workers) as executor:
            yield progress, executor


class _Answer(NamedTuple):
    text: str
    warnings: Sequence[str]
    report: Path | None

    def deliver(self) -> None:
        print(self.text, flush=True)
        for warning in self.warnings:
            tell(f"Warning: {warning}")
        if self.report is not None:
            tell(f"The report is {self.report}")


def _answer(result: Result, json: bool, out: Path | None, progress: Progress) -> _Answer:
    """Save before anything is printed, so that standard output stays empty if that fails.

    A report's details are worked out as it is saved, so the workers must still be there.
    """
    progress("Writing the result", 0, None)
    text = result.to_json() if json else blocks_text(result.title, result.summary)
    if out is None:
        return _Answer(text, result.warnings, None)
    progress("Working out the report", 0, None)
    _ = result.details
    progress("Saving the report", 0, None)
    return _Answer(text, result.warnings, result.save(out))
