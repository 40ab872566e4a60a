"""Reading records whose numbers are what remains of a nominal value."""

import math
import re

import pytest

from fbframe import InputError, read_records
from fbframe._data.findings import Finding, Kind
from support.io import write

WALLS = """site,time,finding,Wall (mm)
A,5,7.9,8.1
A,9,>7,
B,5,9.8,10
B,9,10.3,10
C,5,6-7.5,10
C,9,none,10
"""


def read(source, **options):
    return read_records(source, **{"on_find": "leave"} | options)


def losses(records):
    table = records._columns
    return [table.findings[number] for number in table.finding]


def size(value):
    return Finding(Kind.SIZE, value, value)


@pytest.mark.parametrize(
    ("cell", "loss", "written"),
    [
        (7.2, size(2.8), "7.2 (loss 2.8)"),
        ("0.72 cm", size(2.8), "7.2 (loss 2.8)"),
        (0, size(10), "0 (loss 10)"),
        (10, size(0), "10 (loss 0)"),
        (10.3, size(-0.3), "10.3 (loss -0.3)"),
        ("9.5-10.5", Finding(Kind.RANGE, -0.5, 0.5), "9.5-10.5 (loss -0.5 to 0.5)"),
        ("0-2", Finding(Kind.RANGE, 8, 10), "0-2 (loss 8 to 10)"),
        ("<4", Finding(Kind.RANGE, 6, math.inf), "<4 (loss >6)"),
        (">9", Finding(Kind.RANGE, -math.inf, 1), ">9 (loss <1)"),
        ("about 7", Finding(Kind.ABOUT, 3, 3), "about 7 (loss about 3)"),
        ("hole", size(10), "0 (loss 10)"),
        ("none", Finding(Kind.NONE), "none"),
        ("found", Finding(Kind.FOUND), "found"),
        ("small", Finding(Kind.WORDS, text="small"), "small"),
    ],
)
def test_a_size_is_the_nominal_value_less_the_reading(cell, loss, written):
    records = read([("A", 5, cell)], nominal=10, unit="mm", findings={"hole": 0})
    assert losses(records) == [loss]
    assert records._columns.written(0) == written
    assert losses(read(list(records.rows()), nominal=10)) == [loss]


@pytest.mark.parametrize("nominal", ["wall", {"column": "Wall (mm)"}])
def test_a_column_gives_each_site_its_own_and_equal_losses_are_one_finding(tmp_path, nominal):
    records = read(write(tmp_path, WALLS), nominal=nominal)
    assert list(map(str, losses(records))) == ["0.2", "<1.1", "0.2", "-0.3", "2.5-4", "none"]
    assert len(records._columns.findings) == 5
    assert records.notes == ()
    again = read(list(records.rows()), nominal=nominal)
    assert losses(again) == losses(records)
    assert list(again.rows()) == list(records.rows())


def test_the_account_says_how_sizes_came_about(tmp_path):
    account = read(write(tmp_path, WALLS), nominal="wall").reading
    assert "Sizes: the nominal value in the column 'wall' less the reading." in str(account)
    entry = account.to_dict()
    assert (entry["nominal"], entry["columns"]["nominal"]) == ("wall", ["Wall (mm)"])
    assert entry["ignored"] == []
    assert "value of 10 less" in str(read([("A", 5, 9)], nominal=10).reading)
    assert "nominal" not in read([("A", 5, 9)]).reading.to_dict()


def test_a_table_of_sites_gives_it_also_for_sites_without_records():
    sites = [{"site": name, "wall": wall} for name, wall in [("C", 12), ("A", 6), ("B", 8)]]
    rows = [("B", 5, 7), ("C", 5, 7), ("AA", 5, "")]
    records = read(rows, nominal="wall", sites=sites, blank="not inspected")
    assert [(row["site"], row["finding"], row["wall"]) for row in records.rows()] == [
        ("A", "not inspected", 6),
        ("B", "7", 8),
        ("C", "7", 12),
    ]
    assert losses(records)[1:] == [size(1), size(5)]


def test_a_wide_sheet_uses_the_column_without_a_warning(tmp_path):
    sheet = write(tmp_path, "site,wall 0,5,9\nA,8,7.5,7\nB,10,9.5,8")
    records = read(sheet, nominal="wall 0", layout="wide")
    assert losses(records) == [size(0.5), size(1), size(0.5), size(2)]
    assert records.notes == ()


@pytest.mark.parametrize(
    ("heading", "cell", "name"),
    [
        ("wall", "3/8 in", "wall"),
        ("wall (in)", "0.375", "wall"),
        ("wall (in)", "0.375", "wall (in)"),
        ("wall,Wall unit", "0.375,in", "wall"),
    ],
)
def test_the_column_is_converted_like_the_findings(tmp_path, heading, cell, name):
    path = write(tmp_path, f"site,time,finding,{heading}\nA,5,9,{cell}")
    records = read(path, nominal=name, unit="mm")
    assert losses(records) == [size(0.525)]
    assert losses(read(list(records.rows()), nominal=name, unit="mm")) == [size(0.525)]


def test_a_reading_without_loss_is_not_followed_by_the_action_of_a_find():
    rows = [("A", 1, 10.1), ("A", 2, 10), ("A", 3, 9.9)]
    records = read(rows, nominal=10, on_find="retire")
    assert [row["action"] for row in records.rows()] == ["leave", "leave", "retire"]


@pytest.mark.parametrize(
    ("cells", "options", "note"),
    [
        ([0.5, 1.2, "<2"], {}, r"under a third .* '0.5' against 10 on line 1 .* are losses"),
        ([0.37, 0.35, ">0.3"], {}, "under a third .* another unit"),
        ([9.5, 95, 9.1], {}, r"over 1.5 times .* in 1 row, such as '95' against 10 on line 2"),
        (["none", "found"], {}, "has no effect"),
        ([9.5, 9.1], {"on_find": None}, 'followed by a repair.* on_find = "leave"'),
    ],
)
def test_suspect_readings_are_noted(cells, options, note):
    rows = [("A", time, cell) for time, cell in enumerate(cells, 1)]
    (said,) = read(rows, nominal=10, **options).notes
    assert re.search(note, said)


def test_a_few_deep_losses_and_thick_walls_are_not_suspect():
    rows = [("A", time, cell) for time, cell in enumerate([11.2, 10.9, 10.4, 3, 1, 0], 1)]
    assert read(rows, nominal=10).notes == ()


LONG = "site,time,finding,wall\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG + "A,5,9,10", {"nominal": 0}, "nominal: 0 .* a number above 0, or a column"),
        (LONG + "A,5,9,10", {"nominal": True}, "nominal: .* a number above 0"),
        (LONG + "A,5,9,10", {"nominal": {"colum": "wall"}}, 'as in { column = "wall" }'),
        (LONG + "A,5,9,10", {"nominal": "wal"}, "no column 'wal'.* Did you mean 'wall'"),
        (LONG + "A,5,9,10\nB,5,9,", {}, "line 3: site B: wall is missing"),
        (LONG + "A,5,9,0", {}, "line 2: site A: wall '0' is not above 0"),
        (LONG + "A,5,9,10\nA,6,9,12", {}, "line 3: site A: wall '12' differs from '10'"),
        (LONG + "A,5,9 mm,0.4 in", {}, 'is in in, but others are in mm.* unit = "mm"'),
        (LONG + "A,5,9,0.4", {}, "most readings are over 1.5 times .* '9' against 0.4 on line 2"),
        (LONG + "A,5,-1,10", {}, "line 2: .* negative"),
        (LONG + "A,5,<0,10", {}, "line 2: .* Write 0"),
        (LONG + "A,5,crack 1.5 mm,10", {}, "line 2: .* a number is what remains"),
        (LONG + "A,5,9,10\nA,5,8,10", {}, r"'8 \(loss 2\)' against '9 \(loss 1\)'"),
        (LONG + "A,5,9,10", {"grades": [9, 8]}, "nominal: does not apply to grades"),
        ("start,end,wall\n1,2,10", {}, "nominal: does not apply to plain life data"),
    ],
)
def test_bad_input_is_refused(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read_records(write(tmp_path, text), **{"nominal": "wall"} | options)
