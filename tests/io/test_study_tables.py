import functools

import pytest

import fbframe
from fbframe.study import load_study
from fbframe.study._table_keys import read_table, records_from, trials_from
from support.io import HEADER, refusal, write

COHORTS = {"name": str, "age": float, "built": int, "coastal": bool}
cohorts = functools.partial(read_table, key="cohorts", columns=COHORTS, optional=["coastal"])
records = functools.partial(records_from, key="records", words=None)


def study(folder, text, **files):
    for name, content in files.items():
        write(folder, content, f"{name}.csv")
    return load_study(write(folder, text, "study.toml"))


def test_options_in_a_study_outlast_a_change_of_file(tmp_path):
    text = """
        [records]
        file = "log.csv"
        columns = { time = "Datum" }
        in_service = 2020-01-01
        time_unit = "days"
    """
    opened = study(tmp_path, text, log="site;Datum;finding\nA;21.01.2020;none")
    assert [row["time"] for row in records(opened).rows()] == [20]
    other = write(tmp_path, "site,Datum,finding\nA,2020-01-31,none")
    opened = load_study(tmp_path / "study.toml", records=other)
    assert [row["time"] for row in records(opened).rows()] == [30]


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (
            'records = "log.csv"',
            ["log.csv: line 2", 'records = { file = "log.csv", blank = "none" }'],
        ),
        ('records = "absent.csv"', ["study.toml: records", "cannot read"]),
        ("records = 3", ["study.toml: records"]),
        ("records = { sheet = 1 }", ["records.file"]),
        ('records = { file = "log.csv", blanks = "none" }', ["records.blanks", "'blank'"]),
        ('records = { file = "log.csv", decimal = 1 }', ["study.toml: records.decimal"]),
    ],
)
def test_faults_name_the_file_and_the_key(tmp_path, text, parts):
    refusal(study(tmp_path, text, log=HEADER + "A,1,"), *parts, read=records)


@pytest.mark.parametrize(
    "value",
    [
        '"table.csv"',
        '{ file = "table.csv", decimal = "," }',
        '[["old", 42.5, 12, true], ["new", 7, 1200]]',
        '[{name="old", age=42.5, built=12, coastal=true}, {name="new", age=7, built=1200}]',
    ],
)
def test_typed_rows(tmp_path, value):
    table = "Bridges\nAge;Name;Built;Coastal\n42,5;old;12;Yes\n7;new;1 200;\n"
    found = cohorts(study(tmp_path, f"cohorts = {value}", table=table))
    assert [list(row.values()) for row in found] == [
        ["old", 42.5, 12, True],
        ["new", 7, 1200, None],
    ]
    place = "table.csv: line 4" if "csv" in value else "study.toml: cohorts: row 2"
    assert str(found[1].error("age", "is too young.")).endswith(f"{place}, age: is too young.")


@pytest.mark.parametrize(
    ("value", "parts"),
    [
        ('[["a", "old", 1], ["b", 1, 1.5], ["", 1, 1]]', ["row 1: age", "whole", "name is empty"]),
        ('[{name="a", age=1, built=1, costal=true}]', ["cohorts[1].costal", "'coastal'"]),
        ("[]", ["cohorts", "empty"]),
    ],
)
def test_faults_of_typed_rows(tmp_path, value, parts):
    refusal(study(tmp_path, f"cohorts = {value}"), *parts, read=cohorts)


def test_what_was_assumed_of_a_table_is_a_warning(tmp_path):
    opened = study(tmp_path, 'cohorts = "t.csv"', t="name,age,built,costal\na,1,1,yes")
    with pytest.warns(fbframe.ResultWarning, match="'costal' was ignored"):
        cohorts(opened)


def test_a_curve_from_a_file(tmp_path):
    def growth(lines):
        text = f'[growth]\nmodel = "curve"\n{lines}'
        opened = study(tmp_path, text, curve="N;a (cm)\n900;0,4\n0;0,1\n600;0,2")
        return opened.section("growth").model("growth")

    model = growth('file = "curve.csv"\ncolumns = { size = "a", time = "N" }\nunit = "mm"')
    assert (model.sizes, model.times) == ((1, 2, 4), (0, 600, 900))
    refusal('file = "curve.csv"\nsizes = [1, 2]', "growth.sizes", read=growth)
    refusal("sizes = [1, 2]\ntimes = [0, 1]\nsheet = 1", "growth.sheet", read=growth)


def test_trials(tmp_path):
    text = 'trials = { file = "t.csv", columns = { size = "a_mils" }, unit = "mm", hits = {X = 1} }'
    opened = study(tmp_path, text, t="a_mils,hit,count\n100,x,\n50,Miss,2\n200,1.0,1")
    trials = trials_from(opened, "trials")
    assert trials.size.tolist() == [2.54, 1.27, 1.27, 5.08]
    assert trials.hit.tolist() == [True, False, False, True]


def test_faults_of_trials():
    table = [(0.1, True), (-1, 1), (0, 0), (0.2, 2), (0.3, None)]
    refusal(table, "4 rows", "negative", "is 0", "hits =", "is empty", read=fbframe.read_trials)
