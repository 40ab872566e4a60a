"""What a cell means: its unit, its merge, its format and its spelling, in each kind of file."""

import datetime
import pickle
import zipfile
from pathlib import Path

import pytest

import fbframe
from fbframe._io.tables.units import LENGTH, TIME, heading_unit
from fbframe._io.tables.workbook.formats import format_meaning
from support.io import HEADER, column, refusal, rows, workbook, write

HEAD = ["site", "time", "finding"]
XLS = Path(__file__).with_name("old.xls")


def formatted(folder, table, **formats):
    def edit(book):
        for cell, code in formats.items():
            book["Log"][cell].number_format = code

    return workbook(folder, edit, Log=table)


def merged(folder, table, *ranges):
    return workbook(folder, lambda book: [*map(book["Log"].merge_cells, ranges)], Log=table)


def notes(source, **options):
    return " ".join(fbframe.read_records(source, **options).notes)


@pytest.mark.parametrize(
    "heading",
    [
        *("Length, in", "Length (in):", "Length (in)*", "Length (inches) max", "Crack length in"),
        *("Length in inches", "Length [in.]", 'Length (")', "Length (max, in)", "Inches found"),
        *("length_in", "Length - in", "Length (in) at 500 h", "Length, in (max)"),
    ],
)
def test_inches_in_a_heading(heading):
    table = {"site": ["A"], "time": [1], heading: [0.05]}
    assert column(table, "finding", unit="mm", columns={"finding": heading}) == ["1.27"]


@pytest.mark.parametrize(
    ("heading", "dimension", "unit"),
    [
        ("Checked in", LENGTH, None),
        ("Crack in web", LENGTH, None),
        ("Length in mm", LENGTH, "mm"),
        ("Crack at 5 mm hole", LENGTH, None),
        ("Days in use", TIME, "days"),
        ("Time at 5 years check", TIME, None),
        ("Year", TIME, None),
    ],
)
def test_other_headings(heading, dimension, unit):
    assert heading_unit(heading, dimension) == unit


def test_each_heading_of_a_wide_sheet_has_its_own_unit():
    table = {"site": ["A"], "First (in)": [0.5], "Second (mm)": [0.5], "Third": [0.5]}
    times = {"First (in)": 1, "Second (mm)": 2, "Third": 3}
    assert column(table, "finding", unit="mm", times=times) == ["12.7", "0.5", "0.5"]


@pytest.mark.parametrize(
    ("code", "meaning"),
    [
        ('0.000" in"', "in"),
        (r"0.0\ \m\m", "mm"),
        (r"# ??/??\"", '"'),
        ('[Blue]#,##0 "FH"_);[Red](0)', "fh"),
        ('General" mil"', "mil"),
        ('0.0,"km"', None),
        ('0.0%" in"', None),
        ('0" pcs"', None),
        ("[h]:mm", None),
        ("d", None),
        ("mm", None),
        ("[$-409]h:mm AM/PM;@", "h:mm"),
    ],
)
def test_the_meaning_of_a_format(code, meaning):
    assert format_meaning(code) == meaning


def test_a_unit_in_a_number_format(tmp_path):
    table = [[*HEAD, "load"], [7, 2, 0.05, 3], [7, 72, 0.05, 3], [7, 96, "none", 3]]
    inches = '0.000" in"'
    path = formatted(tmp_path, table, A2=inches, B2='0" days"', C2=inches, C4=inches, D2=inches)
    records = pickle.loads(pickle.dumps(fbframe.read_records(path, unit="mm", time_unit="hours")))
    found = [(r["site"], r["time"], r["finding"]) for r in records.rows(attributes=["load"])]
    assert found == [("7", 48, "1.27"), ("7", 72, "0.05"), ("7", 96, "none")]


def test_a_column_of_units(tmp_path):
    text = "site,time,time unit,finding,Unit\nA,2,days,0.05,in\nA,72,h,0.05,mm\nA,96,h,<0.1,in\n"
    path = write(tmp_path, text + "A,120,h,none,\nA,144,h,0,in\n")
    options = {"unit": "mm", "time_unit": "hours", "findings": {"0": "none"}}
    assert rows(path, "time", "finding", **options) == [
        *[(48, "1.27"), (72, "0.05"), (96, "<2.54"), (120, "none"), (144, "none")]
    ]
    refusal(write(tmp_path, text + "A,120,h,2,\n"), "line 5", "empty cell for its unit", **options)
    refusal(write(tmp_path, text + "A,120,h,2,ft\n"), "line 5", "'ft'", **options)
    trials = write(tmp_path, "size,hit,units\n0.5,1,in\n0.5,0,mm\n")
    assert sorted(fbframe.read_trials(trials, unit="mm").size) == [0.5, 12.7]


def test_a_column_of_units_in_a_wide_sheet(tmp_path):
    path = write(tmp_path, "site,unit,500,1000\nA,in,none,0.5\nB,mm,0.5,none\n")
    assert column(path, "finding", unit="mm") == ["none", "12.7", "0.5", "none"]


@pytest.mark.parametrize(
    ("more", "cells", "noted"),
    [("Unit", "E7", False), ("Wall,Wall unit", "2,in", False), ("Wall,Unit", "2,in", True)],
)
def test_the_unit_of_something_else(tmp_path, more, cells, noted):
    path = write(tmp_path, f"site,time,finding,{more}\nA,1,0.5,{cells}\n")
    assert column(path, "finding", unit="mm") == ["0.5"]
    assert ("was taken for the unit of 'Wall'" in notes(path, unit="mm")) == noted


def test_a_cell_merged_across_inspections_and_sites(tmp_path):
    table = [["Log of 2020"], ["site", 500, 1000, 1500], ["A", 1.2, "not inspected"], ["B"]]
    path = merged(tmp_path, table, "A1:D1", "C3:D4")
    found = column(path, "finding", layout="wide", blank="none")
    assert found == ["1.2", *["not inspected"] * 2, "none", *["not inspected"] * 2]
    assert "rows 3, 4" in notes(path, layout="wide", blank="none")


def test_a_merge_fills_the_finding_but_no_optional_column(tmp_path):
    table = [["site", "time", "remark", "finding", "action"], ["A", 1, "not inspected"]]
    assert column(merged(tmp_path, table, "C2:E2"), "finding", blank="none") == ["not inspected"]


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(b"<v></v>", b"<v />").replace(old, new, 1))
    return path


def test_formulas_never_calculated(tmp_path):
    table = [HEAD, ["A", "=1500-1500", "none"], ["A", "=B2+1500", "none"]]
    path = workbook(tmp_path, Log=table)
    refusal(path, "row 3", "'=B2+1500'", "never calculated")
    for _ in range(2):
        rewritten(path, b"<v />", b"<v>0</v>")
    refusal(path, "row 2", "row 3", "never calculated")
    assert column(rewritten(path, b"+1500</f><v>0", b"+1500</f><v>1500"), "time") == [0, 1500]


def test_a_calculated_zero_and_a_name_like_a_formula(tmp_path):
    path = rewritten(workbook(tmp_path, Log=[HEAD, ["A", "=1-1", "none"]]), b"<v />", b"<v>0</v>")
    assert column(rewritten(path, b'fullCalcOnLoad="1"', b""), "time") == [0]
    assert column([("=A1+B2", 1, "none")], "site") == ["=A1+B2"]


@pytest.mark.parametrize("text", ["1,234:30", "1234:30", "1.234:30", "1 234:30:00 h", "1234h30"])
def test_hours_and_minutes(text):
    for unit, time in (("hours", 1234.5), ("flight-hours", 1234.5), ("days", 51.4375)):
        assert column([("A", text, "none")], "time", time_unit=unit) == [time]
    assert column({"site": ["A"], text: ["none"]}, "time", layout="wide", time_unit="h") == [1234.5]


@pytest.mark.parametrize("text", ["12:75", "12:5", "1,23:30"])
def test_not_hours_and_minutes(text):
    refusal([("A", text, "none")], "not a number", time_unit="hours")


def test_hours_under_the_format_of_a_clock(tmp_path):
    table = [HEAD, ["A", 51.4375, "none"]]
    refusal(formatted(tmp_path, table, B2="h:mm"), "[h]:mm", time_unit="hours")
    assert column(formatted(tmp_path, table, B2="[h]:mm"), "time", time_unit="hours") == [1234.5]


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        *[("1/16 in", "1.5875"), ('1/8"', "3.175"), ("1 1/2 in", "38.1"), ('1-1/2"', "38.1")],
        *[("1½ in", "38.1"), ("⅛″", "3.175"), ("1/16-1/8 in", "1.5875-3.175")],
        *[("<1/8 inch", "<3.175"), ("crack 1/8''", "3.175"), ("crack 1.2 mm", "1.2")],
        *[("1.2 mm crack", "1.2"), ("Crack: 1,2", "1.2"), ("2 mm long crack.", "2")],
        *[("crack <1 mm", "<1"), ("crack of 1-2 mm", "1-2")],
    ],
)
def test_sizes_as_inspectors_write_them(text, finding):
    assert column([("A", 1, text)], "finding", unit="mm") == [finding]


@pytest.mark.parametrize(
    "text",
    [
        *("1/2", "1/2 mm", "3/2 in", "1/10 in", "1 crack", "crack 2", "2 x 0.5", "crack 2 of 3"),
        *("crack 1.2 mm, stop drilled", "no crack >1 mm", "crack 3 off"),
    ],
)
def test_not_sizes(text):
    refusal([("A", 1, text)], "not understood", unit="mm")


def test_dates_that_a_spreadsheet_half_converted(tmp_path):
    options = {"in_service": "2018-01-01", "usage_per_day": 8}

    def noted(*dates):
        return notes(workbook(tmp_path, Log=[HEAD, *[["A", d, "none"] for d in dates]]), **options)

    january = datetime.date(2020, 1, 4)
    assert "2020-01-04 may stand for 2020-04-01" in noted(january, "25/04/2021")
    assert noted(january, "2021-04-25") == noted(datetime.date(2020, 1, 24), "25/04/2021") == ""


def test_a_date_serial(tmp_path):
    path = workbook(tmp_path, Log=[["site", "date", "finding"], ["A", 44525, "none"]])
    refusal(path, "2021-11-25", "column as dates", in_service="2018-01-01", usage_per_day=8)


def test_years_alone(tmp_path):
    path = write(tmp_path, "site,date,finding,in_service\nA,2015,none,1990\nA,2020,none,1990\n")
    assert column(path, "time", time_unit="years") == [25, 30]
    assert "years alone" in notes(path)


def test_xls():
    found = rows(XLS, "site", "time", "finding", unit="mm", time_unit="hours")
    assert found == [("7", 900, "1.2"), ("A", 1000, "none"), ("A", 1234.5, "1.27")]
    refusal(XLS, "row 2", "#N/A", "[h]:mm", "row 4", sheet="Faults", blank="none")
    assert column(XLS, "finding", sheet="Wide", blank="none")[1:] == ["not inspected"] * 2
    assert column(XLS, "time", sheet="Dates", in_service="2020-03-01", time_unit="days") == [30]


def test_a_damaged_xls(tmp_path):
    refusal(write(tmp_path, XLS.read_bytes()[:700], "cut.xls"), "an xls workbook", "Save it")


def ods(folder, *lines):
    """Each row is its cells, or their number of repeats and its cells."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'
        for times, cells in (line if isinstance(line, tuple) else (1, line) for line in lines)
    )
    with zipfile.ZipFile(folder / "records.ods", "w") as archive:
        table = f'<table:table table:name="Log">{body}</table:table>'
        archive.writestr("content.xml", f"<office:document {spaces}>{table}</office:document>")
    return folder / "records.ods"


def cell(shown="", more=""):
    comment = "<office:annotation><text:p>Checked</text:p></office:annotation>"
    text = f"{comment}<text:p>{shown}</text:p>" if shown else ""
    return f"<table:table-cell {more}>{text}</table:table-cell>"


def test_ods(tmp_path):
    head, covered = "".join(map(cell, HEAD)), "<table:covered-table-cell/>"
    far = cell(more='table:number-columns-repeated="16000"')
    hours = cell("1234:30", 'office:value-type="time" office:time-value="PT1234H30M00S"')
    inches = cell("0,05 in", 'office:value-type="float" office:value="0.0525"')
    path = ods(
        tmp_path,
        head + far,
        cell("A<text:s/>1", 'table:number-rows-spanned="2"') + cell("900") + cell("none"),
        covered + hours + inches,
        cell("2", 'table:number-columns-repeated="3"'),
        (1_000_000, far),
    )
    found = rows(path, "site", "time", "finding", unit="mm", time_unit="hours")
    assert found == [("2", 2, "2"), ("A 1", 900, "none"), ("A 1", 1234.5, "1.3335")]
    error = cell("#DIV/0!", 'table:formula="of:=1/0" office:string-value=""')
    path = ods(tmp_path, head, (2, far), cell("A") + cell(more='table:formula="of:=1+1"') + error)
    refusal(path, "row 4", "never calculated", "#DIV/0!", blank="none")
    refusal(ods(tmp_path, head, (1_000_000, far + cell("x"))), "limit")
    refusal(ods(tmp_path, "<"), "an ods workbook")
    date = cell("31.03.20", 'office:value-type="date" office:date-value="2020-03-31"')
    path = ods(tmp_path, head, cell("A") + date + cell("none"))
    assert column(path, "time", in_service="2020-03-01", time_unit="days") == [30]


def test_bare_fractions_under_inches(tmp_path):
    path = write(tmp_path, HEADER.replace("finding", "finding (in)") + "A,1,1/16\n")
    assert column(path, "finding", unit="mm") == ["1.5875"]
    trials = write(tmp_path, "size,hit\n1/8 in,1\n1 1/2 in,1\n")
    assert list(fbframe.read_trials(trials, unit="mm").size) == [3.175, 38.1]
