"""`fbframe new --from`. Every sheet here is made up: simulated from a known law, or typed in."""

import csv
import datetime
import json
import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import stats

import fbframe

SHAPE, SCALE = 3.0, 6000.0
TIMES = np.arange(1, 6) * 1500


def write(rows, name="sheet.csv"):
    with open(name, "w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows(
            [line.split(",") for line in rows.split(";")] if isinstance(rows, str) else rows
        )
    return name


def lives(count):
    return SCALE * np.random.default_rng(0).weibull(SHAPE, count)


def inspected(life):
    """A site's inspections up to its first find, as times and whether each found the crack."""
    return [(int(time), time >= life) for time in TIMES if time - 1500 < life]


def scipy_fit(data, scale=SCALE):
    return stats.weibull_min.fit(data, 2, floc=0, scale=scale)[::2]


def interval_fit(ages):
    """scipy's estimate from what the inspections at TIMES tell of these lives."""
    ends = np.ceil(ages[ages <= TIMES[-1]] / 1500) * 1500
    data = stats.CensoredData(
        interval=np.column_stack([ends - 1500, ends]), right=[TIMES[-1]] * (len(ages) - len(ends))
    )
    return scipy_fit(data)


def study():
    return tomllib.loads(Path("study.toml").read_text("utf-8"))


def edit(old, new):
    text = Path("study.toml").read_text("utf-8")
    assert old in text
    Path("study.toml").write_text(text.replace(old, new), "utf-8")


def said(done):
    return " ".join(done.output.split())


@pytest.fixture
def estimates(command):
    """Runs the draft, and gives the maximum-likelihood estimates."""

    def run():
        result = json.loads(command("run", "study.toml", "--json").stdout)
        assert result["warnings"] == []
        return {name: each["mle"] for name, each in result["parameters"].items()}

    return run


def weibull(mle):
    return pytest.approx((mle["initiation.shape"], mle["initiation.scale"]), rel=2e-3)


def long_sheet():
    rows = [["Tail No.", "Location", "Date", "Flight Hours", "Cycles", "Crack length (mm)", "By"]]
    for n, life in enumerate(lives(120)):
        for time, found in inspected(life):
            size = round(0.5 + (time - life) / 500, 1) if found else "NFF"
            date = datetime.date(2010, 1, 1) + datetime.timedelta(time // 2)
            rows.append([f"N{n // 4}", f"Hole {n % 4}", date, time, time // 3, size, "AB"])
    return write(rows)


def test_a_long_sheet_of_sizes_runs_at_once_and_invents_no_size(command, estimates):
    done = command("new", "--from", long_sheet())
    assert study()["records"]["columns"]["site"] == ["Tail No.", "Location"]
    assert not {"size", "growth"} & set(study())
    assert study()["labels"] == {"time": "hours"}
    assert "Read: 120 sites" in done.stdout
    assert 'Columns not used: "Date", "Cycles" and "By".' in done.stdout
    assert interval_fit(lives(120)) == weibull(estimates())


def test_the_next_step_for_sizes_runs_once_it_is_filled_in(command):
    command("new", "--from", long_sheet())
    write("size,time;0.1,0;10,5000", "growth.csv")
    text = Path("study.toml").read_text().partition("\n[records.findings]")[0]
    text = text.replace('[pod]\nmodel = "perfect"\n', "")
    keys = "initial|critical|resolution|model|file|scatter|a50|sigma|intervals|on_find"
    Path("study.toml").write_text(re.sub(rf"^# (?=\[\w+\]$|(?:{keys}) =)", "", text, flags=re.M))
    assert "size.initial: is still" in command("run", "study.toml", status=2).stderr
    answers = {"initial": 0.1, "critical": 10, "resolution": 0.1, "file": '"growth.csv"'}
    for key, value in (answers | {"scatter": 200, "a50": 0.5, "sigma": 0.4}).items():
        edit(f'{key} = "?"', f"{key} = {value}")
    edit('shape = { prior = "log-uniform", low = 0.3, high = 30 }', "shape = 3")
    assert "forecast" in json.loads(command("run", "study.toml", "--json").stdout)


def test_a_wide_sheet_waits_for_the_meaning_of_its_words(command, estimates):
    rows = [["Weld", *(f"{time} h" for time in TIMES)]]
    for n, life in enumerate(lives(100)):
        cells = ["Reject" if found else "OK" for _, found in inspected(life)]
        rows.append([f"W{n}", *cells, *[""] * (5 - len(cells))])
    assert "Answer its 3 questions" in command("new", "--from", write(rows)).stdout
    refusal = command("run", "study.toml", status=2).stderr
    assert all(key in refusal for key in ("records.blank", "findings.OK", "findings.Reject"))
    for key, meaning in {"OK": "none", "Reject": "found", "blank": "not inspected"}.items():
        edit(f'{key} = "?"', f'{key} = "{meaning}"')
    assert interval_fit(lives(100)) == weibull(estimates())


@pytest.mark.parametrize("labels", [[1, 2, 3, 4], [9, 8, 7, 6], list("ABCD")])
def test_a_dated_sheet_of_grades_shows_its_good_end(command, labels):
    rng, rows = np.random.default_rng(0), [["Structure ID", "Built", "Inspected", "Deck rating"]]
    for n in range(150):
        state = rng.integers(3)
        for year in range(2010, 2020, 2):
            rows.append([f"B{n}", "1990-06-01", f"{year}-06-01", labels[state]])
            state = min(state + rng.poisson(0.2), 3)
    done = command("new", "--from", write(rows))
    assert study()["grades"] == {"labels": labels, "risk": labels[-1:]}
    assert "Which grades count as the risk?" in said(done).partition("Yours to say")[2]
    assert "forecast" not in study()
    if labels[0] == 1:
        edit("# skip =", "skip =")
        rates = fbframe.run("study.toml").data["parameters"]
        for grade in labels[:-1]:
            rate = rates[f"condition.drop[{grade}]"]
            assert abs(rate["mean"] - 0.1) < 3 * rate["sd"] < 0.07


def test_a_workbook_with_a_title_and_units(command, estimates):
    book = openpyxl.Workbook()
    book.active.append(["Lug inspections (made up)"])
    book.active.append([])
    book.active.append(["A/C", "Side", "Usage (cycles)", "Cracked?", "Length (in)", "Disposition"])
    for n, life in enumerate(lives(80)):
        for time, found in inspected(life):
            rest = ["Y", 0.05, "scrapped"] if found else ["N", None, None]
            book.active.append([n // 2, "LR"[n % 2], time, *rest])
    book.save("log.xlsx")
    command("new", "--from", "log.xlsx")
    assert study()["labels"] == {"time": "cycles"}
    assert study()["records"]["findings"] == {"Y": "found", "N": "none"}
    edit('scrapped = "?"', 'scrapped = "retire"')
    assert interval_fit(lives(80)) == weibull(estimates())


def test_a_table_of_starts_ends_and_counts(command, estimates):
    counts = np.histogram(lives(200), [0, *TIMES, np.inf])[0]
    rows = zip(["", *TIMES], [*TIMES, ""], counts, strict=True)
    command("new", "--from", write([["From (h)", "To (h)", "Number of units"], *rows]))
    assert interval_fit(lives(200)) == weibull(estimates())


@pytest.mark.parametrize("marks", [("Failed", "Suspended"), ("F", "S")])
def test_failure_times_with_survivors(command, estimates, marks):
    ages = lives(60).round()
    rows = [[min(age, 7000), marks[int(age > 7000)]] for age in ages]
    command("new", "--from", write([["Hours", "Status"], *rows]))
    data = stats.CensoredData.right_censored(np.minimum(ages, 7000), ages > 7000)
    assert scipy_fit(data) == weibull(estimates())


def test_bare_failure_times_in_any_unit(command, estimates):
    ages = (lives(40) * 1e4).round()
    done = command("new", "--from", write([["Cycles to failure"], *ages[:, None]]))
    assert "Units that have not failed belong in the sheet too" in said(done)
    assert scipy_fit(ages, 1e4 * SCALE) == weibull(estimates())


@pytest.mark.parametrize(
    ("sheet", "key"),
    [
        ("site,time,finding;A,500,failed;B,900,none", "findings.failed"),
        ("Serial,Life,Result;A,500,failed;B,900,passed", "findings.failed"),
        ("Hole,Hours,Length;A,500,0;B,900,1.2", "findings.0"),
        ("Unit,Hours,Censored;A,500,0;B,900,1", "findings.1"),
        ("Hole,Date,Result;A,2020-01-01,none;A,2021-01-01,found", "in_service"),
        ("Hole,Time,Result;A,2015,none;A,2020,found", "in_service"),
        ("Deck,ID,Age,Rating;x,A,5,1;x,A,7,2;x,B,5,2;x,B,7,1", "grades.labels"),
        ("ID,Age,Rating;A,5,green;A,7,amber", "grades.labels"),
        ("ID,Age,Rating;A,5,good;A,7,poor;B,5,N", "findings.N"),
        ("Hole,Hours,Length;A,1,0.5;A,2,0.7;A,3,0.9;A,4,none", "on_find"),
        ("Hole,Hours,Result,Repaired?;A,1,found,N;A,2,found,Y", "actions.N"),
        ("Hole,Hours,Method,Result;A,1,visual,none;A,1,eddy,found", "pod.eddy.model"),
        ("Hole,Hours,Result,Action;A,1,found,monitor;A,2,none,", "pod.model"),
    ],
)
def test_what_only_the_engineer_knows_stops_the_run(command, sheet, key):
    assert "To answer" in command("new", "--from", write(sheet)).stdout
    assert re.search(rf"{key}\b", command("run", "study.toml", status=2).stderr)


def test_a_crack_that_is_measured_again_counts_once(command, estimates):
    rows = [["Hole", "Hours", "Length"]]
    for n, life in enumerate(lives(80)):
        rows += [[n, t, round(0.5 + (t - life) / 900, 1) if t >= life else "nil"] for t in TIMES]
    command("new", "--from", write(rows))
    assert interval_fit(lives(80)) == weibull(estimates())


@pytest.mark.parametrize(
    ("sheet", "readings"),
    [
        ("ID,Age,Result;A,5,1;A,7,2;B,5,3", 2),
        ("ID,Age,Deck rating,Pier rating;A,5,1,2;A,7,2,3", 2),
        ("ID,Engine hours,Airframe hours,Result;A,5,6,none;A,7,8,found", 2),
        ("Bauteil,Hours,Result;A,5,none;B,7,found", 2),
        ("ID,Hours,Result,Bauteil;1,5,none,A;2,7,found,A", 3),
    ],
)
def test_each_reading_that_is_offered_works_as_typed(command, sheet, readings):
    refusal = command("new", "--from", write(sheet), status=2).stderr
    assert not Path("study.toml").exists()
    offers = re.findall(r"--set ('[^']+'|\S*\w)", refusal)
    assert len(offers) == readings
    for n, offer in enumerate(offers):
        command("new", "inspection", n, "--from", "sheet.csv", "--set", *shlex.split(offer))
    assert len({Path(f"{n}/study.toml").read_text() for n in range(readings)}) == readings


def test_each_account_of_a_late_start_runs_and_ends_the_warning(command):
    rows = [["Hole", "Hours", "Result"]]
    for n, life in enumerate(lives(100)):
        rows += [[n, t, "found" if hit else "none"] for t, hit in inspected(life) if t >= 4500]
    assert f"seem to begin late: at {(lives(100) > 3000).sum()} sites" in said(
        command("new", "--from", write(rows))
    )
    assert "start late" in command("run", "study.toml").stderr
    text = Path("study.toml").read_text()
    offers = re.findall(r"^# ((?:start|earlier) = .*)", text, flags=re.M)
    assert len(offers) == 3
    assert offers[1].startswith("earlier = { every = 1500 }")
    for offer in offers:
        Path("study.toml").write_text(text.replace(f"# {offer}", offer))
        assert "start late" not in command("run", "study.toml").stderr


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("Hole,Hours 1,Result 1,Hours 2,Result 2;A,1,none,2,found", "a row of its own"),
        ("Stelle,Stunden,Riss;Hole 1,1000,found;Hole 1,2000,1.2", "columns.time=Stunden"),
        ("title;" * 120 + "Hole,Hours,Result;A,1,none", "--set header_line="),
    ],
    ids=["repeated columns", "unknown headings", "late header"],
)
def test_no_records_are_dropped_to_make_a_sheet_fit(command, sheet, message):
    assert message in command("new", "--from", write(sheet), status=2).stderr


def test_the_readers_advice_on_a_survival_table_works_as_typed(command):
    sheet = write("id,start,end,event;a,0,5,1;b,2,7,0")
    refusal = command("new", "--from", sheet, status=2).stderr
    advice = dict.fromkeys(re.findall(r'layout = "lives"|\w+ = {.*?}', refusal))
    command("new", "--from", sheet, *(part for line in advice for part in ("--set", line)))
    assert "pod" not in study()
    assert study()["records"]["columns"]["entry"] == "start"
    command("run", "study.toml")


def test_several_methods_each_get_a_table(command):
    sheet = "Hole,Hours,NDT method,Result;A,1,HFEC,none;A,2,visual,found;B,2,HFEC,none"
    command("new", "--from", write(sheet))
    assert set(study()["pod"]) == {"HFEC", "visual"}
    command("run", "study.toml")


def test_a_sheet_that_the_reader_refuses_gives_no_study_until_its_advice_is_taken(command):
    sheet = write("Hole,Hours,Result;A,5,none;A,5,none;B,7,found")
    assert 'repeats = "drop"' in command("new", "--from", sheet, status=2).stderr
    assert not Path("study.toml").exists()
    command("new", "--from", sheet, "--set", 'repeats = "drop"')
    assert study()["records"]["repeats"] == "drop"


def test_no_file_is_overwritten_and_the_remedy_works(command):
    Path("study.toml").write_text("mine")
    sheet = write("Hole,Hours,Result;A,5,none;B,7,found", "my log.csv")
    refusal = command("new", "--from", sheet, status=2).stderr
    assert Path("study.toml").read_text() == "mine"
    command(*shlex.split(re.search("`fbframe (.*)`", refusal)[1]))
    assert '"../my log.csv"' in Path("my-study/study.toml").read_text()
    command("run", "my-study/study.toml")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--set sheet=1", "Name one with --from"),
        ("folder --from sheet.csv", "A folder comes second"),
        ("maintenance --from sheet.csv", "has no draft method"),
        ("--from absent.csv", "cannot be read"),
        ("--from sheet.csv --set colums.time=Hours", "Did you mean 'columns'"),
        ("--from sheet.csv --set columns.time=Hour", "no column 'Hour'"),
        ("--from sheet.csv --set kind=sizes", "Choose from: cracks, grades"),
        ("--from sheet.csv --set nothing", "Write KEY=VALUE"),
    ],
)
def test_bad_arguments(command, arguments, message):
    write("Hole,Hours,Result;A,5,none;B,7,found")
    assert message in command("new", *arguments.split(), status=2).stderr


def test_the_manual_shows_what_its_own_sheet_gives(command):
    page = (Path(__file__).parents[2] / "docs/howto/first-study.md").read_text("utf-8")
    sheet, printed = re.findall(r"```text\n(.*?)```", page, flags=re.S)
    Path("log.csv").write_text(sheet)
    first, run, again = (shlex.split(line) for line in re.findall(r"\$ fbframe (.*)", page))
    assert command(*first).stdout.startswith(printed)
    command(*run[:2])
    command(*again)
