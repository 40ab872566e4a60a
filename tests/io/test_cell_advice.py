"""Each option that a message about a cell offers is parsed as TOML, and followed."""

import datetime
import re
import tomllib
from types import SimpleNamespace

import pytest

import fbframe
from fbframe._io.records.options import RecordOptions
from support.io import HEADER, refusal, rows, workbook, write

STRING = r'"(?:[^"\\]|\\.)*"'
OFFER = re.compile(
    rf"\b(?:{'|'.join(RecordOptions.names())}) = (?:\{{(?:{STRING}|[^}}])*\}}|{STRING}|[^\s,;.]+)"
)
HEAD = ["site", "time", "finding"]


def offers(source, **options):
    try:
        message = " ".join(fbframe.read_records(source, **options).notes)
    except fbframe.InputError as error:
        message = str(error)
    return [tomllib.loads(offer) for offer in OFFER.findall(message)]


def followed(source, name, **options):
    """The last row's value under each offer, after which nothing more may be asked."""
    found = []
    for offer in offers(source, **options):
        assert offers(source, **options | offer) == []
        found.append(rows(source, name, **options | offer)[-1][0])
    return found


USUAL = ["none", "found", "not inspected"]


@pytest.mark.parametrize(
    ("cell", "readings"),
    [
        ('"big" \\ 2', USUAL),
        ("n/a", USUAL),
        ("see sheet 2, " * 9, USUAL),
        ("crack 1.2 mm, stop drilled", ["found"]),
        (0, ["none", "found"]),
        ("1/16", ["1.5875", "found"]),
        ("2-Jan", ["1-2", "2.1", "12.7"]),
        ("Jan-16", ["1-16", "1.16", "1.5875"]),
        ("03. Feb", ["2-3", "3.2"]),
        (datetime.date(2024, 3, 2), ["2-3", "2.3"]),
    ],
)
def test_findings(cell, readings):
    assert followed([("A", 1, cell)], "finding", unit="mm") == readings


def test_an_offered_size_keeps_the_unit_of_its_column():
    table = {"site": ["A"], "time": [1], "finding (cm)": ["3-Feb"]}
    assert followed(table, "finding", unit="mm") == ["20-30", "32"]


def test_an_unknown_word():
    words = {"small": SimpleNamespace(degree=lambda size: size)}
    assert followed([("A", 1, "O.K.")], "finding", words=words) == USUAL


def test_a_grade():
    assert followed([("A", 1, 'N"')], "finding", grades=[9, 8]) == ["not inspected", "9"]


def test_units():
    assert followed([("A", 1, '1/8"')], "finding") == ["3.175", "0.125"]
    assert set(followed([("A", 1, "1 in"), ("B", 1, "25.4 mm")], "finding")) == {"1", "25.4"}
    assert followed([("A", 1, "1 mm"), ("B", 1, 2)], "finding") == ["2"]
    assert followed([("A", "1,234:30", "none")], "time") == [1234.5]
    assert followed([("A", "1,234", "none")], "time") == [1.234, 1234]


def test_dates():
    start = {"in_service": "2000-01-01", "time_unit": "days"}
    assert followed([("A", "01/02/2000", "none")], "time", **start) == [31, 1]
    assert followed([("A", "01/02/03", "none")], "time", **start) == [1127, 1097, 399]
    both = [("A", date, "none") for date in ("13/01/2000", "01/14/2000", "01/02/2000")]
    assert offers(both, **start) == []
    dated = [("A", "2016-06-30", "none")]
    assert followed(dated, "time", time_unit="days") == [366]
    assert followed(dated, "time", in_service="2015-06-30") == pytest.approx(
        [366, 366 / 365.25, 8 * 366]
    )


def test_years(tmp_path):
    path = write(tmp_path, "site,time,finding,in_service\nA,2015,none,1990\nA,2020,none,1990\n")
    assert followed(path, "time", time_unit="years") == [30, 2020]
    path = write(tmp_path, "site,date,finding\nA,2017,none\n")
    (offer,) = offers(path)
    assert rows(path, "time", **offer) == [(30,)]
    (confirm,) = offers(path, **offer)
    path = write(tmp_path, "site,year,finding\nA,2017,none\n")
    assert rows(path, "time", **offer, **confirm) == [(30,)]


def test_wide_headings():
    table = {"site": ["A"], "500": ["none"], '"C" check, 1500 h': ["none"]}
    assert followed(table, "time", layout="wide", time_unit="hours") == [1500, 500]
    table = {"site": ["A"], "500": ["none"], 'The "crew"': ["x"], "Hangar": ["y"]}
    assert followed(table, "time", layout="wide") == [500]


def test_a_guessed_code_page(tmp_path):
    path = write(tmp_path, "site;time;finding\nРебро;1000;1,2 мм\n", encoding="cp1251")
    assert {"encoding": "cp1251"} in offers(path)
    assert rows(path, "site", "finding", encoding="cp1251") == [("Ребро", "1.2")]
    assert offers(write(tmp_path, HEADER + "Bäck,x,none\n", encoding="cp1252")) == []


def test_a_stray_cell_on_another_sheet(tmp_path):
    sheets = {"Calc": [], 'The "log"': [HEAD, ["A", 5, "none"]]}
    path = workbook(tmp_path, lambda book: book["Calc"].cell(1_048_576, 41, "x"), **sheets)
    assert followed(path, "time") == [5]


def test_a_stray_byte_is_first_to_be_retyped(tmp_path):
    path = write(tmp_path, (HEADER + "Möwe,1,none\nBrücke,1,none\n").encode() + b"Zo\xeb,1,none\n")
    refusal(path, "line 4", "text. Retype")
