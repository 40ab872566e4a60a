"""What rows and columns mean, and whether each remedy leads to the right records."""

import json
import pickle
import re
import tomllib

import numpy as np
import pytest
from scipy import optimize, special

import fbframe as fb
from fbframe._io.records.options import RecordOptions
from support.io import HEADER, column, refusal, rows, workbook, write

BODY = ["A,100,none", "A,200,1.5", "B,100,none", "B,200,2.5"]
RIGHT = [("A", 100, "none"), ("A", 200, "1.5"), ("B", 100, "none"), ("B", 200, "2.5")]
NAMES = "|".join([*RecordOptions.names(), "hits", "at_critical", "records", "trials"])
WEIBULL = """
[initiation]
model = "weibull"
shape = { prior = "uniform", low = 0.5, high = 6 }
scale = { prior = "uniform", low = 300, high = 9000 }
[pod]
model = "perfect"
"""


def remedies(message):
    """Each setting in a message as it is typed. One that is not TOML fails the test."""
    found, start = [], 0
    while match := re.compile(rf"\b(?:{NAMES}) = ").search(message, start):
        for start in range(match.end(), len(message) + 1):
            if not message[start : start + 1].isdigit():
                try:
                    tomllib.loads(message[match.start() : start])
                    break
                except tomllib.TOMLDecodeError:
                    continue
        found.append(message[match.start() : start])
        tomllib.loads(found[-1])
    return found


def follow(source, *choices, read=fb.read_records, **options):
    """Take the given remedy of each error or note in turn, in place of any option of its name."""
    for choice in choices:
        try:
            message = read(source, **options).notes[0]
        except fb.InputError as error:
            message = str(error)
        options |= tomllib.loads(remedies(message)[choice])
    assert read(source, **options).notes == ()
    return options


def plain(source, **options):
    return rows(source, "site", "time", "finding", **options)


def sheet(folder, lines, header=HEADER):
    return write(folder, header + "\n".join(lines) + "\n")


def study(folder, text):
    return fb.run(write(folder, text, "study.toml"))


@pytest.mark.parametrize("mark", ['""""', "〃", "ditto", "Ditto", "同上", "''", "do."])
def test_a_ditto_mark_repeats_the_cell_above(tmp_path, mark):
    lines = ["A,100,none,x", f"B,{mark},{mark},{mark}", f"{mark},200,2.5,", "A,200,1.5,x"]
    path = sheet(tmp_path, lines, "site,time,finding,zone\n")
    assert plain(path) == RIGHT
    records = fb.read_records(path)
    assert {row["zone"] for row in records.rows(attributes=["zone"])} == {"x"}
    assert records.reading.filled == {"ditto marks": 3}


def test_a_ditto_mark_that_is_in_doubt_is_refused(tmp_path):
    refusal(sheet(tmp_path, ["〃,1,none", *BODY]), "line 2", "nothing above")
    refusal(sheet(tmp_path, [*BODY, ",,", "〃,300,none"]), "line 7", "nothing above")
    refusal(write(tmp_path, "site,100,200\nA,none,1.5\nB,none,〃\n"), "line 3", "inspection before")


def test_a_skipped_row_still_names_the_site_below(tmp_path):
    path = sheet(tmp_path, [*BODY[:2], "B,x,none", "〃,100,none", ",200,2.5"])
    assert plain(path, skip_lines=[4], fill_down="site") == RIGHT


@pytest.mark.parametrize(
    "lines",
    [
        ["A,100,none", ",200,1.5", "B,100,none", ",200,2.5"],
        ["A,100,none", ",200,1.5", "", "B,100,none", HEADER.strip(), ",200,2.5"],
        ["A,,", ",100,none", ",200,1.5", "B,,", ",100,none", ",200,2.5"],
    ],
)
def test_a_site_named_once(tmp_path, lines):
    path = sheet(tmp_path, lines)
    assert follow(path, 0) == {"fill_down": ["site"]}
    assert plain(path, fill_down=["site"]) == RIGHT


def test_filling_down_stops_at_the_end_of_a_block(tmp_path):
    path = sheet(tmp_path, [*BODY, "", ",150,2.0"])
    assert plain(path, **follow(path, 0, fill_down=["site"])) == RIGHT
    path = sheet(tmp_path, [*BODY, "Total,600,4", ",300,none"])
    refusal(path, "line 7", "is empty", skip_lines=[6], fill_down=["site"])
    options = {"columns": {"site": ["tail", "hole"]}, "fill_down": ["site"]}
    lines = ["N1,a,1,none", ",,2,none", ",b,1,none", "N2,a,1,none"]
    path = sheet(tmp_path, lines, "tail,hole,time,finding\n")
    found = fb.read_records(path, **options).rows(attributes=["tail"])
    assert [(r["site"], r["tail"]) for r in found][1:3] == [("N1 / a", "N1"), ("N1 / b", "N1")]
    path = sheet(tmp_path, [*lines, "N3,,1,none"], "tail,hole,time,finding\n")
    refusal(path, "line 6", "is empty", **options)
    refusal(path, "fill_down", "'sight'", **options | {"fill_down": "sight"})


@pytest.mark.parametrize("at", [0, 2, 4])
@pytest.mark.parametrize(
    "stray",
    [
        *(f"{label},150,2.0" for label in ("Average", "Max", "MEAN:", "Total", "Total cracks")),
        *(f"{label},150,2.0" for label in ("A Total", "A Max", "Std. dev.", "合計", "Subtotal")),
        ",Average,2.0",
        "Note: all holes by HFEC,,",
        "Checked by,J. Smith,2024-03-01",
        "Inspector:,J. Smith,",
        ",,see the sketch",
        "Left wing,,",
    ],
)
def test_a_row_that_is_no_record_wherever_it_stands(tmp_path, stray, at):
    path = sheet(tmp_path, [*BODY[:at], stray, *BODY[at:]])
    assert "blank" not in refusal(path, f"line {at + 2}", "looks like")
    assert plain(path, **follow(path, 0)) == RIGHT


def test_one_remedy_serves_every_stray_row_and_keeps_the_lines_skipped(tmp_path):
    table = [HEADER.strip().split(","), ["C", 1], *RIGHT, [], ["Average", 150, 2], ["Note: HFEC"]]
    path = workbook(tmp_path, Log=table)
    assert follow(path, 0, skip_lines=[2]) == {"skip_lines": [2, 8, 9]}


def test_a_total_is_seen_in_a_column_that_is_not_read_and_in_memory(tmp_path):
    path = sheet(tmp_path, [*(f"N1,{row}" for row in BODY), "Total,2,600,4"], f"tail,{HEADER}")
    assert plain(path, **follow(path, 0)) == RIGHT
    refusal([*RIGHT, ("Average", 150, 2.0)], "row 5", "averages")


@pytest.mark.parametrize(
    "note", ["* measured after reaming", "All holes were inspected by eddy current", "\nJ. Smith"]
)
def test_a_footnote_of_a_wide_sheet_is_no_site(tmp_path, note):
    path = write(tmp_path, f"site,100,200\nA1,,1.5\nA2,,\nA3,1,\nA4,,\n{note},,\n")
    options = follow(path, 0, blank="none", layout="wide")
    assert set(column(path, "site", **options)) == {"A1", "A2", "A3", "A4"}


def test_a_site_may_have_any_name(tmp_path):
    names = ["Max", "Total", "Median barrier", "Key", "Sum Creek", "Note 4"]
    assert fb.read_records([(name, 1, "none") for name in names]).sites == 6
    graded = [("Max", 1, 7), ("Max", 2, 6), ("Mean Creek", 1, 7)]
    assert fb.read_records(graded, grades=[7, 6]).sites == 2
    path = sheet(tmp_path, [*BODY, "Max,200,3"])
    assert set(column(path, "site", **follow(path, 1))) == {"A", "B", "Max"}
    wide = "site,1,2\nLeft wing rib 4 aft,,\nLeft wing rib 5 aft,,1\nSpar,,\nM,M,D\n"
    options = {"blank": "none", "findings": {"M": "2", "D": "3"}}
    assert fb.read_records(write(tmp_path, wide), **options).sites == 4


@pytest.mark.parametrize("skip", [[], [2]])
@pytest.mark.parametrize("units", [",d,in", "-,[days],(inches)", "ID,days,in.", ',d,""""'])
def test_a_row_of_units_is_used_even_if_skipped(tmp_path, units, skip):
    path = sheet(tmp_path, [units, "A,2,0.1"])
    assert plain(path, unit="mm", time_unit="hours", skip_lines=skip) == [("A", 48, "2.54")]


def test_a_row_of_units_in_other_tables(tmp_path):
    path = write(tmp_path, "site,100,200\n,in,mm\nA,0.1,3\n")
    assert column(path, "finding", unit="mm") == ["2.54", "3"]
    path = write(tmp_path, "site,time,finding,entry age\n,d,,d\nA,2,none,1\n")
    assert rows(path, "time", "entry age", time_unit="hours") == [(48, 24)]
    path = write(tmp_path, "size,hit\nmil,\n100,1\n")
    assert fb.read_trials(path, unit="mm").size.tolist() == [2.54]
    assert fb.read_records(write(tmp_path, "start,end,count\n-,-,-\n1,2,3\n")).sites == 3
    refusal(write(tmp_path, "start,end\n(turns),(turns)\n1,2\n"), "no known unit")


def test_a_row_of_units_below_another_or_with_one_unknown(tmp_path):
    path = sheet(tmp_path, ["Ort,Zeit,Befund", ",1000 h,in", "A,2,0.1"])
    assert plain(path, skip_lines=[2, 3], unit="mm") == [("A", 2, "2.54")]


def test_units_that_disagree_are_refused(tmp_path):
    path = sheet(tmp_path, [",h,mm", *BODY, ",h,in", "C,1,0.1"])
    refusal(path, "line 7", "is in mm", skip_lines=[7], unit="mm")
    refusal(write(tmp_path, "site,time,finding (mm)\n,h,in\nA,1,2\n"), "line 2", "is in mm")
    path = sheet(tmp_path, [",cycles,mm", *BODY])
    assert plain(path, skip_lines=[2], time_unit="flights") == RIGHT


def test_a_header_far_down(tmp_path):
    path = sheet(tmp_path, BODY, "title\n" * 100 + HEADER)
    refusal(path, "first 100 lines")
    assert plain(path, **follow(path, 0)) == RIGHT
    assert '"title"' not in refusal(write(tmp_path, "title\n" * 150), "first 100", "header_line")


def fleet(folder, heading, stagger):
    lines = [
        f"N{tail},{hole},{time + stagger * tail},none"
        for tail in range(3)
        for hole in "ab"
        for time in (100, 200, 300)
    ]
    return sheet(folder, lines, f"{heading},Hole,FH,finding\n")


@pytest.mark.parametrize("stagger", [0, 7])
@pytest.mark.parametrize("heading", ["Tail", "Serial no.", "Flugzeug", 'Rig 2"'])
def test_a_column_that_tells_sites_apart(tmp_path, heading, stagger):
    path = fleet(tmp_path, heading, stagger)
    options = follow(path, 0, columns={"site": "Hole", "time": "FH"})
    assert options == {"columns": {"site": [heading, "Hole"], "time": "FH"}}
    assert fb.read_records(path, **options).sites == 6


def test_such_a_column_may_be_confirmed_as_ignored(tmp_path):
    path, columns = fleet(tmp_path, "Serial", 7), {"site": "Hole", "time": "FH"}
    assert fb.read_records(path, **follow(path, 1, columns=columns)).sites == 2
    dropped = fb.read_records(fleet(tmp_path, "Tail", 0), columns=columns, repeats="drop")
    assert "'Tail'" in dropped.notes[0]
    assert fb.read_records(fleet(tmp_path, "Inspector", 7), columns=columns).notes == ()
    path = sheet(tmp_path, [f"{n},{row}" for n, row in enumerate(BODY * 2)], f"id,{HEADER}")
    assert plain(path, **follow(path, 0)) == RIGHT


def test_an_attribute_on_one_row_of_its_site_draws_no_note(tmp_path):
    lines = [f"{row},{tail}" for row, tail in zip(BODY, ["", "N1", "", "N2"], strict=True)]
    assert fb.read_records(sheet(tmp_path, lines, "site,time,finding,tail\n")).notes == ()


def test_ignored_counts_and_actions(tmp_path):
    path = write(tmp_path, "Hole,time,finding,Qty,Disposition\nA,1,2,5,scrap\n")
    options = follow(path, 0, 0, 2, columns={"site": "Hole"})
    assert rows(path, "count", "action", **options) == [(5, "retire")]


def test_an_empty_group_is_passed_over(tmp_path):
    header = "site,time,finding,count\n"
    path = sheet(tmp_path, ["A,500,found,4", "B,1000,found,0", "C,1000,none,16"], header)
    assert rows(path, "site", "count", **follow(path)) == [("A", 4), ("C", 16)]
    assert fb.read_records(path).reading.left_out == {"a count of 0": [3]}
    assert fb.read_records(write(tmp_path, "start,end,count\n,2,0\n2,4,3\n4,,0\n")).sites == 3
    assert len(fb.read_trials([(1, 0, 4), (1, 1, 0)]).size) == 4


def test_a_count_of_cracks_does_not_drop_the_sound_sites(tmp_path):
    lines = ["A,500,found,2", "B,1000,none,0", "C,1000,none,0"]
    path = sheet(tmp_path, lines, "site,time,finding,count\n")
    assert fb.read_records(path, **follow(path, 0)).sites == 3
    assert fb.read_records(path, **follow(path, 1)).sites == 2


def test_a_table_of_intervals_gives_the_censored_estimate(tmp_path):
    edges, counts = np.arange(0, 1201, 200), [8, 22, 31, 34, 32, 26, 47]
    lines = [
        f"{a or ''},{a + 200 if a < 1200 else ''},{n}" for a, n in zip(edges, counts, strict=True)
    ]
    path = sheet(tmp_path, [*lines, "Total,,200"], "start,end,count\n")
    assert follow(path, 0) == {"skip_lines": [9]}
    result = study(tmp_path, f'records = {{ file = "records.csv", skip_lines = [9] }}{WEIBULL}')

    def misfit(x):
        return -np.log(-np.diff(np.exp(-((edges / x[1]) ** x[0])), append=0)) @ counts

    best = optimize.minimize(misfit, [2, 1000], method="Nelder-Mead").x
    assert [p["mle"] for p in result.to_dict()["parameters"].values()] == pytest.approx(best, 2e-3)


def test_both_readings_of_an_outcome_beside_an_interval(tmp_path):
    path = write(tmp_path, "start,end,censored\n1,5,0\n2,6,1\n")
    options = tomllib.loads("\n".join(remedies(refusal(path))[:3]))
    assert rows(path, "time", "finding", **options) == [(5, "failed"), (6, "none")]


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("size,hit,count\n1,0,4\n2,1,4\n3,3,4", [0]),
        ("size,hit,n\n1,0,4\n2,1,4\n3,3,4", [0]),
        ("size,hits,trials\n1,0,4\n2,1,4\n3,3,4\n4,0,0", []),
        ("size,hits,misses\n1,0,4\n2,1,3\n3,3,1", []),
        ("size,hit,misses\n1,0,4\n2,1,3\n3,3,1", [0]),
        ("size,hit\n1,0/4\n2,1 of 4\n3,3/4", []),
        ("size,hit,count\n1,2,4\n2,1,1\n2,2,3\n3,1,3\n3,2,1", [2]),
    ],
)
def test_hits_out_of_so_many(tmp_path, text, choices):
    path = write(tmp_path, text)
    trials = fb.read_trials(path, **follow(path, *choices, read=fb.read_trials))
    assert trials.size.tolist() == [1] * 4 + [2] * 4 + [3] * 4
    assert trials.hit.reshape(3, 4).sum(axis=1).tolist() == [0, 1, 3]


def test_few_hits_beside_an_ignored_number_of_trials(tmp_path):
    path = write(tmp_path, "size,hit,trials\n1,0,4\n2,1,4\n")
    assert len(fb.read_trials(path, **follow(path, 0, read=fb.read_trials)).size) == 8


def test_grouped_trials_give_the_binomial_estimate(tmp_path):
    write(tmp_path, "size,hit,count\n0.5,0,10\n1,1,10\n2,6,10\n3,9,10\n", "trials.csv")
    result = study(
        tmp_path,
        '[pod]\nmodel = "log-logistic"\ntrials = "trials.csv"\n'
        'a50 = { prior = "uniform", low = 0.1, high = 5 }\n'
        'sigma = { prior = "uniform", low = 0.05, high = 1.5 }\n',
    ).to_dict()
    sizes, hits = np.log([0.5, 1, 2, 3]), np.array([0, 1, 6, 9])

    def misfit(x):
        z = (sizes - np.log(x[0])) / x[1]
        return -hits @ special.log_expit(z) - (10 - hits) @ special.log_expit(-z)

    best = optimize.minimize(misfit, [2, 0.3], method="Nelder-Mead").x
    assert result["parameters"]["pod.a50"]["mle"] == pytest.approx(best[0], rel=2e-3)
    assert result["reading"]["trials"]["findings"] == {"hit": 16, "missed": 24}
    refusal([(1, 5, 4), (2, 0, 4), (3, 1, 4)], "row 1", "more hits", read=fb.read_trials)


def test_failed_beside_passed_has_two_readings(tmp_path):
    groups = [(500, 1), (1000, 3), (2000, 11), (3000, 22), (4000, 33)]
    lines = [f"F{t},{t},failed,{n}\nP{t},{t},passed,{60 - n}" for t, n in groups]
    path = sheet(tmp_path, lines, "site,time,finding,count\n")
    text = '[records]\nfile = "records.csv"\non_find = "retire"\n{}\n'
    with pytest.raises(fb.InputError) as caught:
        study(tmp_path, text.format('findings = { passed = "none" }') + WEIBULL)
    rejected, broke = (
        study(tmp_path, text.format(remedy) + WEIBULL).to_dict()
        for remedy in remedies(str(caught.value))
    )
    # The left-censored estimate, by scipy.
    assert rejected["parameters"]["initiation.shape"]["mle"] == pytest.approx(1.942, rel=2e-3)
    assert broke["data"]["failures"] == 70
    for choice, finds in enumerate([70, 0]):
        options = follow(path, choice, findings={"passed": "none"})
        assert fb.read_records(path, **options).finds == finds
    assert (
        "only at times"
        in fb.read_records(write(tmp_path, path.read_text().replace("passed", "none"))).notes[0]
    )


@pytest.mark.parametrize(
    ("text", "options", "choice", "finding"),
    [
        ("site,time,finding\nA,1,2\nA,1,3\nB,1,", {"skip_lines": [4]}, 0, "2"),
        ("site,time,finding\nA,1,2\nA,1,3\nB,1,", {"skip_lines": [4]}, 1, "3"),
        ("id,time,finding (mm),finding (in)\nA,1,2,3", {"columns": {"site": "id"}}, 1, "3"),
        ("id,time,Findings\nA,1,2", {"columns": {"site": "id"}}, 0, "2"),
        ("id,time,finding,confidence\nA,1,none,95%", {"columns": {"site": "id"}}, 0, "none"),
        ("id,time,finding,entry age\nA,1,2,x", {"columns": {"site": "id"}}, 0, "2"),
        ('site,time,finding,action\nA,1,2,"1/4"" bush"', {"actions": {"a": "leave"}}, 0, "2"),
    ],
)
def test_a_remedy_keeps_what_its_option_already_says(tmp_path, text, options, choice, finding):
    path = write(tmp_path, text)
    try:
        message = fb.read_records(path, **options).notes[0]
    except fb.InputError as error:
        message = str(error)
    options = options | tomllib.loads(remedies(message)[choice])
    assert plain(path, **options) == [("A", 1, finding)]


def test_a_study_is_shown_where_the_option_goes(tmp_path):
    (tmp_path / "data").mkdir()
    sheet(tmp_path / "data", ["A,900,found", "B,900,none", "Total,1800,1"])
    write(tmp_path, "site,time\nA,0\nB,0\nC,5\nTotal,5\n", "holes.csv")
    for text in (
        'records = "data/records.csv"',
        '[records]\nfile = "data/records.csv"\nskip_lines = [4]\nsites = "holes.csv"',
    ):
        with pytest.raises(fb.InputError) as caught:
            study(tmp_path, text + WEIBULL)
        lines = [*text.split("\n")[:-1], remedies(str(caught.value))[-1]]
        result = study(tmp_path, "\n".join(lines) + WEIBULL)
        assert result.to_dict()["data"]["sites"] == 2 + ("sites" in text)


def test_the_account_of_reading(tmp_path):
    text = "Wing log\nHole,time,finding,count,Who,zone\n,h,in,,,\nA,900,0.1,2,x,p\n"
    path = write(tmp_path, text + "B,900,none,5,y,p\n" * 2 + "C,1,,1,y,p\nD,1,x,1,y,p\n")
    options = {"columns": {"site": "Hole"}, "unit": "mm", "repeats": "drop", "skip_lines": [8]}
    records = fb.read_records(path, blank="not inspected", **options)
    assert str(pickle.loads(pickle.dumps(records)).reading) == (
        "Read from records.csv: 2 rows for 7 sites. Findings: 5 none, 2 measured. Columns: site "
        "from 'Hole', time, finding, count. Ignored: 'Who', 'zone'. Units: size in inches "
        "(converted to mm), time in hours (not converted). Left out: line 1 (above the header), "
        "line 3 (units), line 8 (skip_lines), line 7 (no finding), line 6 (repeats)."
    )


def test_every_result_has_the_account(tmp_path):
    write(tmp_path, "site,time,finding,zone,who\nA,900,found,p,x\nB,900,none,p,y\n")
    by = WEIBULL.replace("low = 300", 'by = "zone", low = 300').replace(
        '{ prior = "uniform", low = 0.5, high = 6 }', "2"
    )
    result = study(tmp_path, 'records = "records.csv"' + by)
    result.save(tmp_path / "out")
    saved = json.loads((tmp_path / "out/result.json").read_text())["reading"]["records"]
    assert (saved["columns"]["attributes"], saved["ignored"]) == (["zone"], ["who"])
    assert (saved["sites"], saved["findings"]) == (2, {"found": 1, "none": 1})
    assert "Read from records.csv: 2 rows" in " ".join(str(result).split())
    assert "Read from records.csv: 2 rows" in (tmp_path / "out/report.html").read_text()
