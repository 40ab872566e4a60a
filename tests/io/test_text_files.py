import csv
import io
import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fbframe
from fbframe._io.tables import capacity
from fbframe._io.tables.cells import tidy
from fbframe._io.tables.decode import decode_text
from fbframe._io.tables.plain import split_plain
from support.io import CASES, HEADER, column, refusal, rows, write


def by_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def shuffled(text):
    head, *body = text.splitlines(keepends=True)
    random.Random(0).shuffle(body)
    return head + "".join(body)


FORMS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "Unicode text": lambda t: t.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda t: t.encode("utf-16-be"),
    "old line ends": lambda t: t.replace("\n", "\r"),
    "doubled line ends": lambda t: t.replace("\n", "\r\r\n"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda t: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', t),
    "declared separator": lambda t: "sep=:\n" + t.replace(",", ":"),
    "quotes": by_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "spaces": lambda t: t.replace(",", " ,\xa0"),
    "letter case": lambda t: t.replace("none", "None").replace("site,time", "SITE,Time (h)"),
    "empty rows": lambda t: t.replace("\n", "\n\n,,\n  \n", 3) + ",,\n\n",
    "title": lambda t: "Wing spar; site survey\nExported,2024-01-31\n\n" + t,
    "header again": lambda t: t + t.splitlines()[0],
    "other columns": by_line(lambda line: f'"a, b",{line},"two\nlines",'),
    "reversed columns": by_line(lambda line: ",".join(line.split(",")[::-1])),
    "any order": shuffled,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("case", ["fleet-sizes", "fleet-words", "turbine-parts"])
def test_each_form_reads_as_the_clean_file(tmp_path, case, form):
    clean = CASES / f"{case}.csv"
    path = write(tmp_path, FORMS[form](clean.read_text()))
    assert rows(path) == rows(clean)
    assert fbframe.read_records(path).notes == ()


def test_the_clean_file_is_read_as_written():
    with (CASES / "fleet-sizes.csv").open() as stream:
        written = list(csv.reader(stream))[1:]
    expected = [(s, float(t), f if f == "none" else f"{float(f):g}") for s, t, f in written]
    assert rows(CASES / "fleet-sizes.csv", "site", "time", "finding") == expected


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.lists(st.lists(st.text("ab é桁", max_size=20), min_size=3, max_size=3), min_size=1))
def test_the_short_cut_splits_as_the_csv_module_does(table):
    text = "\r\n".join(map(",".join, table))
    columns = split_plain(text.encode(), ",", 3, [0, 2])
    found = [[c.cell(row) for c in columns] for row in range(len(table))]
    assert found == [[tidy(row[0]), tidy(row[2])] for row in csv.reader(io.StringIO(text))]


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_long_file_in_any_order(tmp_path, quote):
    table = [(f"frame-station-{s:05}", t / 4, "none") for s in range(6000) for t in range(1, 9)]
    text = HEADER + "".join(f"{quote}{s}{quote},{t},{f}\n" for s, t, f in table)
    assert rows(write(tmp_path, shuffled(text)), "site", "time", "finding") == table
    refusal(write(tmp_path, text + "A,soon,none\n"), "line 48002")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Träger Süd"),
        ("cp932", "主桁のフランジ"),
        ("cp1251", "Левое крыло, нижняя панель"),
    ],
)
def test_a_guessed_code_page_is_noted(tmp_path, encoding, name):
    path = write(tmp_path, f'{HEADER}"{name}",1,none\n', encoding=encoding)
    assert column(path, "site") == [name]
    assert f'encoding = "{encoding}"' in fbframe.read_records(path).notes[0]
    assert fbframe.read_records(path, encoding=encoding).notes == ()


@pytest.mark.parametrize(("encoding", "label"), [("cp932", "良"), ("gbk", "无"), ("cp1251", "нет")])
def test_the_studys_labels_tell_the_code_page(tmp_path, encoding, label):
    path = write(tmp_path, f"{HEADER}A,1,{label}\n", encoding=encoding)
    assert column(path, "finding", findings={label: "none"}) == ["none"]


def test_a_stray_byte_is_not_allowed_to_split_a_site(tmp_path):
    data = f"{HEADER}Süd,1,none\n".encode() + "Süd,2,none\n".encode("cp1252")
    refusal(write(tmp_path, data), "line 3", "0xFC", "encoding =")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_study_text(encoding):
    assert decode_text('title = "Träger"\r\n'.encode(encoding), "s")[0] == 'title = "Träger"\n'


@pytest.mark.parametrize(
    "text",
    [
        HEADER + 'A,"1,234",none\n',
        HEADER + 'A,"1,234",1.25\n',
        HEADER + "A,900,none\nA,1.234,none\n",
        "site;time;finding\nA;1.234;none\n",
        "site;time;finding\nA;1.234;1,25\n",
        "site;time;finding\nA;1.500;none\nA;3.000;0.5\n",
        "site;time;finding\nA;900;none\nA;1,500;0,5\n",
        HEADER + "A,900,none\nA,1.500,0.5\n",
    ],
)
def test_a_mark_that_may_be_for_thousands_needs_the_option(tmp_path, text):
    refusal(write(tmp_path, text), "ambiguous", 'decimal = ","')


@pytest.mark.parametrize(
    ("body", "options", "times"),
    [
        ("A;1,234;none", {"decimal": "."}, [1234]),
        ("A;1,234;none", {"decimal": ","}, [1.234]),
        ("A;1.234;none", {"decimal": ","}, [1234]),
        ("A;1,234;1,25", {}, [1.234]),
        ("A;0.5;none\nA;1.234;1.25", {}, [0.5, 1.234]),
        ("A;1,234;none\nA;2,000.5;none", {}, [1234, 2000.5]),
        ("A;1 234;none", {}, [1234]),
        ("A;1200 h;none\nA;100 days;none", {"time_unit": "days"}, [50, 100]),
    ],
)
def test_what_settles_a_number(tmp_path, body, options, times):
    assert column(write(tmp_path, f"site;time;finding\n{body}"), "time", **options) == times


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("", ["empty"]),
        (HEADER, ["no rows"]),
        (HEADER + ",h,cubits\nA,1,none\n", ["line 2", "row of units", "skip_lines = [2]"]),
        ("Part,Hours,Findings\nA,1,none\n", ["'site' or 'time'", 'finding = "Findings"']),
        ("site,time,finding,Time\nA,1,none,2\n", ["columns 2", "and 4"]),
        (HEADER + "A,1,none\nA,2,1,25\n", ["line 3", "more cells"]),
        ("site,time,finding,\nA,1,none,\nA,2,1,25\n", ["line 3", "no heading"]),
        ("site,time,finding,remark\nA,1,none,\nA,2,1,25,\n", ["line 3", "more cells"]),
        ('site,time,finding,remark\nA,1,none,"see\nA,2,1.2,\n', ["line 2", "quotes"]),
        ('site,time,finding,remark\nA,1,none,"\nA,2,1.2,"\n', ["line 2", "quotation mark"]),
        ('site,time,finding,remark\nA,1,none,"a\nb"\nA,x,none,\n', ["line 4", "'x'"]),
        ("A,1,1.2\n" + HEADER + "A,2,none\n", ["line 1", "header_line = 2"]),
        (HEADER + "A,1,1.2\nB,1,2\nTotal,2,3.2\n", ["totals", "skip_lines = [4]"]),
        (HEADER + "A,1 h,none\nA,2 cycles,none\n", ["time_unit ="]),
        (HEADER + "A,1", ["line 2", "blank ="]),
        (b"\xd0\xcf\x11\xe0" + bytes(50), ["xls"]),
        (b"\x7fELF\x02\x01" + bytes(50), ["not a text file"]),
        (b"PK\x03\x04 cut short", ["xlsx"]),
    ],
)
def test_faults_of_a_file(tmp_path, text, parts):
    refusal(write(tmp_path, text), "records.csv", *parts)


@pytest.mark.parametrize(
    ("text", "options", "part"),
    [
        ("Run,no. 4,J. Smith\n" + HEADER + "A,1,none", {}, "header_line = 2"),
        ("site,time,finding,Actions\nA,1,1.2,retire", {}, 'action = "Actions"'),
        (HEADER + "A,1,1.2 mm\nA,2,1.3", {}, 'unit = "mm"'),
        (HEADER + 'A,1,1.2\nA,2,"1,3"', {}, "decimal ="),
        (HEADER + "A,1,none\na,2,none", {}, "letter case"),
        (HEADER + "A,1,none\nA,2,1.2", {"skip_lines": [3]}, "line 3"),
    ],
)
def test_assumptions_are_noted(tmp_path, text, options, part):
    (note,) = fbframe.read_records(write(tmp_path, text), **options).notes
    assert part in note


def test_own_headings_and_lines_to_skip(tmp_path):
    text = "7,7,7,7\nTail,Hole,FH,Result,count\n,,h,mm,\nN1,4,500,NIL,x\nN2,4,NA,NA,x\n"
    columns = {"site": ["tail", "hole"], "time": "FH", "finding": "Result", "count": ""}
    options = {"columns": columns, "header_line": 2, "skip_lines": [3, 5]}
    assert rows(write(tmp_path, text), "site", "time", "count", **options) == [("N1 / 4", 500, 1)]


def test_marks_for_an_empty_cell(tmp_path):
    path = write(tmp_path, "site,time,finding,action\nA,1,1.2,NA\n")
    refusal(path, "'NA'")
    assert column(path, "action", missing=["na"]) == ["repair"]


def test_open_files_and_missing_ones(tmp_path):
    text = HEADER + "A,1,none"
    assert column(io.StringIO(text), "site") == column(io.BytesIO(text.encode()), "site") == ["A"]
    refusal(tmp_path / "absent.csv", "absent.csv", "Check the path")
    refusal(tmp_path, "cannot be read")


@pytest.mark.parametrize(
    ("limit", "value"),
    [("FILE_BYTES", 1000), ("ROWS", 100), ("COLUMNS", 2), ("INSPECTIONS_PER_SITE", 9)],
)
def test_limits(monkeypatch, limit, value):
    monkeypatch.setattr(capacity, limit, value)
    refusal(CASES / "fleet-sizes.csv", "limit")
