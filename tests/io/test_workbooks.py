import csv
import datetime

import pytest

import fbframe
from fbframe._io.tables import capacity
from support.io import CASES, column, refusal, rows, workbook

HEAD = ["site", "time", "finding"]
ONE = [HEAD, ["A", 1, "none"]]


def typed(text):
    try:
        return float(text)
    except ValueError:
        return text or None


@pytest.mark.parametrize("cell", [str, typed])
@pytest.mark.parametrize("case", ["fleet-sizes", "turbine-parts"])
def test_a_workbook_reads_as_the_clean_file(tmp_path, case, cell):
    with (CASES / f"{case}.csv").open() as stream:
        table = [[None, *map(cell, row)] for row in csv.reader(stream)]
    path = workbook(tmp_path, Log=[[], [None, "Inspection log"], [], *table], Empty=[])
    assert rows(path) == rows(CASES / f"{case}.csv")
    assert fbframe.read_records(path).notes == ()


def test_faults_have_the_sheets_own_row_numbers(tmp_path):
    table = [[], [], HEAD, ["A", 1, datetime.date(2024, 1, 2)], [], ["A", "x", "none"]]
    refusal(workbook(tmp_path, Log=table), "row 4", "range such as 1-2", "row 6")


def test_thousands_typed_as_text_among_numbers(tmp_path):
    path = workbook(tmp_path, Log=[HEAD, ["A", 902, "none"], ["A", "1.077", "none"]])
    refusal(path, "row 3", "ambiguous")
    assert column(path, "time", decimal=",") == [902, 1077]


def test_the_choice_of_sheet(tmp_path):
    path = workbook(tmp_path, Cover=[["Report"]], Log=ONE)
    assert 'sheet = "Log"' in fbframe.read_records(path).notes[0]
    path = workbook(tmp_path, Port=ONE, Starboard=[HEAD, ["B", 1, "none"]])
    refusal(path, "'Port', 'Starboard'", "sheet =")
    assert column(path, "site", sheet="starboard") == column(path, "site", sheet=2) == ["B"]
    refusal(path, "Did you mean 'Port'", sheet="Prot")


@pytest.mark.parametrize(("cell", "shown"), [("#N/A", "#N/A"), ("=1+1", "never calculated")])
def test_an_error_or_a_bare_formula_is_not_an_empty_cell(tmp_path, cell, shown):
    path = workbook(tmp_path, Log=[*ONE, ["A", 2, cell]])
    refusal(path, "row 3", shown, blank="none")


def test_a_name_merged_down_its_rows(tmp_path):
    table = [HEAD, [7, 1, "none"], [None, 2, 1.2], ["7", 3, "none"]]
    path = workbook(tmp_path, lambda book: book["Log"].merge_cells("A2:A3"), Log=table)
    assert column(path, "site") == ["7"] * 3


def test_a_duration_needs_the_unit_of_time(tmp_path):
    path = workbook(tmp_path, Log=[HEAD, ["A", datetime.timedelta(hours=1200.5), "none"]])
    refusal(path, "time_unit =")
    assert column(path, "time", time_unit="hours") == [1200.5]


def test_limits(tmp_path, monkeypatch):
    far = workbook(tmp_path, lambda book: book["Log"].cell(20_000, 2_000, "x"), Log=ONE)
    refusal(far, "row 20,000", "limit")
    monkeypatch.setattr(capacity, "UNPACKED_BYTES", 1000)
    refusal(workbook(tmp_path, Log=ONE), "unpacks")
