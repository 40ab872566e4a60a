"""Where records start, replacements, and plain life data."""

import math

import pytest
from scipy import stats

import fbframe as fb
import fbframe_defaults as d
from fbframe._data.records import Action
from fbframe.bayes import Uniform
from support.io import column, refusal, rows, write


def log(values, heading="entry"):
    table = {"site": ["a", "a", "b"], "time": [10, 20, 30], "finding": ["none"] * 3}
    return table | {heading: values}


def read(source, **options):
    return fb.read_records(source, **options)._columns


@pytest.mark.parametrize(
    ("heading", "options", "age"),
    [
        ("Entry", {}, 10),
        ("entry_age", {}, 10),
        ("Entry age (days)", {"time_unit": "weeks"}, 10 / 7),
        ("tl", {"columns": {"entry": "TL"}}, 10),
    ],
)
def test_entry_ages(heading, options, age):
    records = fb.read_records(log([None, 10, None], heading), **options)
    for same in (records, records.first(1), fb.read_records(list(records.rows()))):
        assert same._columns.start.entry == pytest.approx([age, 0])
        assert (same._columns.from_new, same.notes) == (True, ())


@pytest.mark.parametrize(
    ("values", "reason"),
    [([1, 5, 9], "differs"), ([11, 11, 0], "after the site's first row"), (["x"] * 3, "number")],
)
def test_what_cannot_be_ages_is_refused_or_under_a_bare_heading_noted(values, reason):
    refusal(log(values, "entry age"), "site a", "row ", reason, 'columns = { entry = "" }')
    refusal(log(values), reason, columns={"entry": "entry"})
    table = read(log(values))
    assert (table.start.entry, table.from_new) == (None, False)
    assert reason in table.notes[0]
    for options in ({"start": "new"}, {"columns": {"entry": ""}}):
        table = read(log(values, "entry age"), **options)
        assert (table.start.entry, table.notes) == (None, ())


def test_row_numbers_are_not_ages(tmp_path):
    path = write(tmp_path, "entry,site,time,finding\n1,a,90,none\n2,b,90,none\n3,c,90,none\n4,,,")
    assert read(path).start.entry is None
    assert "numbers the rows" in read(path).notes[0]
    assert read(path, columns={"entry": "entry"}).start.entry.tolist() == [1, 2, 3]


def test_the_options_of_a_late_start():
    plain = log([""] * 3)
    assert not read(plain).from_new
    table = read(plain, earlier={"every": 4, "method": "HFEC"}, methods={"hfec": "eddy"})
    assert (table.start.every, table.start.method, table.from_new) == (4, "eddy", True)
    table = read(plain, start="first record")
    assert (table.start.unknown, table.from_new) == (True, True)
    assert not read(plain, start="new").start.unknown


@pytest.mark.parametrize(
    ("options", "part"),
    [
        ({"start": "first record"}, "start: contradicts the column 'entry'"),
        ({"earlier": {"every": 2}}, "earlier: contradicts the column 'entry'"),
        ({"earlier": {"every": 2}, "start": "new"}, "contradicts start"),
        ({"columns": {"entry": "entry"}, "start": "new"}, "contradicts start"),
        ({"columns": {"entry": "tl"}}, "no column 'tl'"),
        ({"earlier": 2}, "every = 1500"),
        ({"earlier": {}}, "earlier.every"),
        ({"earlier": {"every": 0}}, "earlier.every"),
        ({"earlier": {"every": 1e-9}, "columns": {"entry": ""}}, "earlier.every"),
        ({"earlier": {"evry": 2}}, "'every'"),
    ],
)
def test_starts_that_are_refused(options, part):
    refusal(log([5, 5, 0]), part, **options)


@pytest.mark.parametrize("word", ["replace", "Replaced", "renew", "renewed"])
def test_replacements(word):
    table = [("a", 1, "none", "", word), ("a", 2, "found"), ("a", 3, "failed")]
    table += [("a", 4, "none", "", "swap"), ("a", 5, "found", "", "repair")]
    records = fb.read_records(table, on_find=word, actions={"swap": word})
    expected = [Action.REPLACE] * 4 + [Action.REPAIR]
    assert records._columns.action.tolist() == expected
    assert read(list(records.rows(replacements=True))).action.tolist() == expected
    assert {row["action"] for row in records.rows()} == {"repair"}


@pytest.mark.parametrize("actions", [("repair", "replace"), ("replace", "repair")])
def test_a_repair_and_a_replacement_at_one_inspection_are_a_replacement(actions):
    def table(*methods):
        return [("a", 1, "found", *pair) for pair in zip(methods, actions, strict=True)]

    assert read(table("UT", "eye")).action.tolist() == [Action.LEAVE, Action.REPLACE]
    assert read(table("UT", "UT"), repeats="drop").action.tolist() == [Action.REPLACE]
    refusal([*table("UT", "eye"), ("a", 1, "found", "X", "retire")], "one action")


def test_intervals_become_inspections(tmp_path):
    text = "site,Start,End,count,entry,lot\na,,2,8,1,x\nb,0,2,,,x\nc,2,4,3,,y\nd,5,5,,,y\ne,6,,,2,y"
    path = write(tmp_path, text + "\nf,7,Inf,,,x")
    assert rows(path, "site", "time", "finding", "action", "count", "entry age") == [
        ("a", 2, "found", "retire", 8, 1),
        ("b", 2, "found", "retire", 1, 0),
        ("c", 2, "none", "leave", 3, 0),
        ("c", 4, "found", "retire", 3, 0),
        ("d", 5, "failed", "retire", 1, 0),
        ("e", 6, "none", "leave", 1, 2),
        ("f", 7, "none", "leave", 1, 0),
    ]
    assert read(path).attributes.levels("lot")[1].tolist() == [0, 0, 1, 1, 1, 0]


def test_a_table_of_intervals_has_the_censored_weibull_fit():
    table = [(0, 2, 8), (2, 4, 22), (4, 6, 31), (6, math.inf, 40)]
    law = d.Weibull(shape=Uniform(0.5, 6), scale=Uniform(1, 50))
    model = fb.FleetModel(initiation=law, pod=d.PerfectPod())
    mode = fb.fit(model, fb.read_records(table, layout="lives"), check=False).mle()
    spans = [row[:2] for row in table for _ in range(row[2])]
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(interval=spans), floc=0)
    assert list(mode.values()) == pytest.approx([shape, scale], rel=1e-3)


@pytest.mark.parametrize(
    ("row", "part"),
    [
        ("b,5,4", "before the start"),
        ("b,,inf", "no start and no end"),
        ("b,0,0", "ends at 0"),
        ("b,inf,", "not a number"),
        ("b,1,NA", 'missing = ["NA"]'),
        ("A,1,2", "more than one row"),
    ],
)
def test_faults_of_an_interval(tmp_path, row, part):
    refusal(write(tmp_path, f"site,start,end\na,1,2\n{row}"), "3: ", part)


def test_start_end_and_event_has_two_readings():
    table = {"start": [1, 2], "end": [5, 6], "event": [1, 0]}
    refusal(table, 'columns = { entry = "start", time = "end", finding = "event" }')
    options = {
        "columns": {"entry": "start", "time": "end", "finding": "event"},
        "findings": {"1": "failed", "0": "none"},
    }
    found = rows(table, "entry age", "time", "finding", layout="lives", **options)
    assert found == [(1, 5, "failed"), (2, 6, "none")]
    assert column(table, "finding", layout="lives") == ["none", "found"] * 2
    refusal(table, "on_find", layout="lives", on_find="repair")
    refusal({"site": ["a"], "time": [1], "start": [1], "end": [2]}, "no column 'finding'")


def test_a_count_under_another_heading_is_noted():
    table = {"start": [1], "end": [5], "N": [7]}
    assert 'columns = { count = "N" }' in read(table).notes[0]
    records = fb.read_records(table, columns={"count": "N"})
    assert (records.sites, records.notes) == (7, ())


def test_times_with_no_site_are_units_only_if_that_is_plain():
    table = {"time": [5, 5, 9], "finding": ["failed", "failed", "none"]}
    assert column(table, "action") == ["retire", "retire", "leave"]
    assert 'layout = "lives"' in read(table).notes[0]
    for doubtful in (table | {"Hole": [1, 2, 2]}, table | {"finding": ["none", "1.2", "none"]}):
        refusal(doubtful, "no column 'site'", 'layout = "lives"')
        confirmed = fb.read_records(doubtful, layout="lives")
        assert (confirmed.sites, confirmed.notes) == (3, ())
