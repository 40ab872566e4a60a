"""``fbframe simulate`` for studies of readings. The same study must read what it writes."""

import csv
from pathlib import Path

import pytest
from typer.testing import CliRunner

from fbframe._cli.app import app
from fbframe.study import load_study, read_fleet

STUDY = """
records = {{ file = "r.csv", on_find = "leave"{records} }}
initiation = {{ model = "flaw", size = 1 }}
growth = {{ model = "curve", sizes = [0, 10], times = [0, 10], speed = 1 }}
size = {{ initial = 0, resolution = 0.1, {size} }}
pod = {{ model = "perfect", sizing = {{ model = "linear", sd = 1e-6, {sizing} }} }}
"""
BY_RUN = 'offset = { by = "run", prior = "normal", mean = 0, sd = 0.1 }'
BY_TOOL = 'offset = { by = "tool", values = { MFL = 0.5, UT = -0.5 } }'
BY_SPEED = "gain = { base = 1, effects = { speed = { log = true, slope = 1 } } }"
SITES = "site,tool,wall,allowed\na,MFL,12,4.50\nb,UT,9.5,8\n"


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sites.csv").write_text(SITES)


def simulated(options, sizing="gain = 1", size="critical = 6, largest = 10", records="", status=0):
    """What the command told, and the rows that it wrote."""
    Path("s.toml").write_text(STUDY.format(sizing=sizing, size=size, records=records))
    arguments = ["simulate", "s.toml", "--times", "1,6", "--out", "out.csv", *options.split()]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == status, done.output
    told = " ".join(done.stderr.split())
    if status:
        return told, []
    Path("out.csv").replace("r.csv")
    return told, list(csv.DictReader(Path("r.csv").read_text().splitlines()))


def cells(rows, *columns):
    return [" ".join(row[column] for column in columns) for row in rows]


def test_runs_are_numbered_and_the_study_reads_them_back():
    told, rows = simulated("--sites 2 --on-find leave --set pod.sizing.offset[2]=0.3", BY_RUN)
    assert cells(rows, "run", "action") == ["1 leave", "2 leave"] * 2
    assert cells(rows[1::2], "finding") == ["7.3"] * 2
    assert "Drawn from the prior: pod.sizing.offset[1]=" in told
    model, _ = read_fleet(load_study("s.toml"))
    assert list(model.unknowns) == ["pod.sizing.offset[1]", "pod.sizing.offset[2]"]


def test_finds_are_repaired_by_default_and_a_study_that_leaves_them_is_told():
    told, rows = simulated("--sites 1")
    assert cells(rows, "finding", "action") == ["2 repair", "6 repair"]
    assert "give --on-find leave" in told


def test_the_attributes_of_the_inspections_may_be_given():
    options = "--sites 1 --inspections tool=UT,MFL --inspections speed=2,0.5"
    _, rows = simulated(options, f"{BY_TOOL}, {BY_SPEED}")
    assert cells(rows, "finding", "tool", "speed") == ["3.5 UT 2", "3.5 MFL 0.5"]


def test_a_column_in_the_table_of_sites_belongs_to_the_sites():
    _, rows = simulated("--attributes sites.csv", BY_TOOL)
    assert cells(rows, "finding", "tool") == ["2.5 MFL", "6.5 MFL", "1.5 UT", "5.5 UT"]


@pytest.mark.parametrize(("largest", "last"), [(", largest = 10", "7"), ("", "4.5")])
def test_each_site_may_have_its_own_critical_size(largest, last):
    size = f'critical = {{ column = "allowed" }}{largest}'
    _, rows = simulated("--attributes sites.csv --on-find leave", size=size)
    assert cells(rows, "finding") == ["2", last, "2", "7"]
    assert [float(row["allowed"]) for row in rows] == [4.5, 4.5, 8, 8]


@pytest.mark.parametrize(
    ("nominal", "sites", "remaining"),
    [
        ("12", "--sites 2", ["10", "5", "10", "5"]),
        ("12", "--attributes sites.csv", ["10", "5", "10", "5"]),
        ('"wall"', "--attributes sites.csv", ["10", "5", "7.5", "2.5"]),
    ],
)
def test_findings_are_what_remains_of_a_nominal_value(nominal, sites, remaining):
    _, rows = simulated(f"{sites} --on-find leave", records=f", nominal = {nominal}")
    assert cells(rows, "finding") == remaining
    table = read_fleet(load_study("s.toml"))[1]._columns
    assert [table.findings[number].low for number in table.finding] == [2, 7, 2, 7]


@pytest.mark.parametrize(
    ("options", "study", "message"),
    [
        ("", {"sizing": BY_TOOL}, "--inspections tool: is missing. Give its value"),
        ("--inspections tool=UT", {"sizing": BY_TOOL}, "--inspections tool: has 1 values. Give 2"),
        ("--inspections tool", {}, "as in --inspections run=1,2,3"),
        ("--inspections speed=1,x", {"sizing": BY_SPEED}, "'x' is not a finite number"),
        ("--on-find leve", {}, "--on-find: unknown choice 'leve'"),
        ("", {"size": 'critical = { column = "allowed" }'}, "the columns site, allowed"),
        ("", {"records": ', nominal = "wall"'}, "the columns site, wall"),
        ("", {"records": ", nominal = -1"}, "records.nominal"),
    ],
)
def test_faulty_options_are_refused(options, study, message):
    assert message in simulated(f"--sites 1 {options}", status=2, **study)[0]
