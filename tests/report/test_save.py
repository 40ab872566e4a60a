import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fbframe
from fbframe.report import Table
from fbframe.report._folder import write_whole
from support.report import JAPANESE, every_block, sample_result

FORMAT_1 = Path(__file__).with_name("result-format-1.json")


def with_tables(*names, **changes):
    tables = [Table(name, "", ["n"], [[number]]) for number, name in enumerate(names)]
    return sample_result(lambda: tables, **changes)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_a_saved_result_loads_and_saves_again_byte_for_byte(tmp_path):
    result = sample_result()
    assert result.save(tmp_path / "new" / "a") == tmp_path / "new" / "a" / "report.html"
    first = contents(tmp_path / "new" / "a")
    figures = {f"figures/{n}.{kind}" for n in ("risk", "joint", "finds") for kind in ("svg", "png")}
    tables = {"tables/answer.csv", "tables/due.csv"}
    assert set(first) == {"report.html", "result.json", *tables, *figures}
    assert first["figures/risk.png"].startswith(b"\x89PNG")
    assert first["tables/due.csv"].count(b"\n") == 10_001
    assert json.loads(first["result.json"], parse_constant=pytest.fail)["risk"] == [2.7e-9, 0.5]

    loaded = fbframe.load_result(tmp_path / "new" / "a")
    assert loaded.to_dict() == result.to_dict()
    assert (loaded.tables, loaded.charts) == (result.tables, result.charts)
    loaded.save(tmp_path / "b")
    assert contents(tmp_path / "b") == first


def test_format_1_opens_for_ever():
    """fbframe 0.1.0 wrote the file from the study below. Never write it again.

    Of twenty brackets, six had cracks at 1000 hours. Lives are exponential, with a scale that is
    uniform from 500 to 8000, and detection is perfect. The forecast has intervals of 200 and 300,
    and the plan a horizon of 500 and a limit of 0.1.
    """
    result = fbframe.load_result(FORMAT_1)
    scale = np.linspace(500, 8000, 7501)
    weights = np.exp(-14_000 / scale) * (-np.expm1(-1000 / scale)) ** 6
    weights /= weights.sum()
    mean = weights @ scale
    assert result.posterior["initiation.scale"].mean == pytest.approx(mean, rel=1e-3)
    draws = result.posterior.sample(2000)["initiation.scale"]
    assert draws.std() == pytest.approx(np.sqrt(weights @ (scale - mean) ** 2), rel=0.05)
    risks = [weights @ -np.expm1(-interval / scale) for interval in (200, 300)]
    assert result.data["forecast"]["risk"] == pytest.approx(risks, rel=1e-3)
    assert [row[1] for row in result.tables["forecast"].rows] == result.data["forecast"]["risk"]
    assert sum(result.data["plan"]["intervals"]) == 500
    kinds = {type(layer).__name__ for chart in result.charts.values() for layer in chart.layers}
    assert kinds == {"Line", "Points", "Bars", "Rule"}
    assert (result.title, result.provenance["seed"]) == (f"Twenty brackets, {JAPANESE}", 7)
    assert all(text in str(result) for text in ("20 sites", "Warning: The model has no growth"))
    assert "the weibull model" in result.assumptions[0]


def test_format_1_of_every_block_opens_for_ever():
    """fbframe 0.1.0 wrote the file from ``sample_result``. Never write it again."""
    result = fbframe.load_result(FORMAT_1.with_name("blocks-format-1.json"))
    assert result.tables["answer"].rows[1] == (JAPANESE, 0.0026123, np.inf)
    assert [type(layer).__name__ for chart in result.charts.values() for layer in chart.layers] == [
        *("Line", "Line", "Points", "Rule", "Contours", "Contours", "Bars", "Bars")
    ]
    assert [type(block) for block in result.details] == [type(block) for block in every_block(3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot be read"),
        ('{"format": 1, "sav', "not valid JSON"),
        ("[1]", "not a saved result"),
        ('{"format": 1}', "not a saved result"),
        ('{"format": 2, "saved": {}}', "Upgrade fbframe"),
        ('{"format": 1, "saved": {"details": 3}}', "damaged"),
    ],
)
def test_a_bad_result_file_is_named(tmp_path, text, message):
    if text is not None:
        (tmp_path / "result.json").write_text(text)
    with pytest.raises(fbframe.InputError, match=f"result.json.*{message}"):
        fbframe.load_result(tmp_path)


def test_a_spreadsheet_finds_no_formula_and_every_digit(tmp_path):
    formulas = ["=1+1", "+A1", "-A1", "@SUM(1)", " =1", "\t=1", "＝1"]
    kept = [JAPANESE, "-3.5", 'a,"b"\nc', -1 / 3]
    table = Table("t", "", ["=name"], [[cell] for cell in formulas + kept])
    sample_result(None, summary=[table]).save(tmp_path)
    assert (tmp_path / "tables/t.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "tables/t.csv").open(encoding="utf-8-sig", newline="") as stream:
        cells = [row[0] for row in csv.reader(stream)]
    assert cells == ["'=name", *(f"'{cell}" for cell in formulas), *map(str, kept)]


def test_any_name_makes_a_file_of_its_own_inside_the_folder(tmp_path):
    result = with_tables("../../up", "pod.eddy/current", "Due", "due", "", "渦電流", "con")
    result.save(tmp_path / "out")
    names = ["answer", "up", "pod.eddy-current", "Due", "due-2", "unnamed", "渦電流", "con"]
    assert list(result.tables) == names
    saved = {name for name in contents(tmp_path) if name.endswith(".csv")}
    assert saved == {f"out/tables/{name}.csv" for name in names}


def test_stale_files_go_and_the_users_stay(tmp_path):
    with_tables("old", "edited", "kept").save(tmp_path)
    (tmp_path / "tables/edited.csv").write_text("my notes")
    (tmp_path / "tables/mine.csv").write_text("my own")
    with_tables("kept").save(tmp_path)
    assert sorted(os.listdir(tmp_path / "tables")) == [
        *("answer.csv", "edited.csv", "kept.csv", "mine.csv")
    ]


def test_an_altered_listing_removes_nothing_elsewhere(tmp_path):
    with_tables("old").save(tmp_path / "out")
    (tmp_path / "copy.csv").write_bytes((tmp_path / "out/tables/old.csv").read_bytes())
    stored = tmp_path / "out/result.json"
    stored.write_text(stored.read_text().replace("tables/old.csv", "tables/../../copy.csv"))
    with_tables().save(tmp_path / "out")
    assert (tmp_path / "copy.csv").exists()


@pytest.mark.parametrize("name", ["report.html", "result.json", "tables/answer.csv"])
def test_a_strangers_file_is_not_replaced(tmp_path, name):
    (tmp_path / "tables").mkdir()
    (tmp_path / name).write_text("mine")
    with pytest.raises(fbframe.InputError, match="not written by fbframe"):
        with_tables().save(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_failed_save_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    with_tables("old").save(tmp_path)
    before, calls = contents(tmp_path), []

    def fill_up(_):
        calls.append(1)
        if len(calls) == 3:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(fbframe.InputError, match="No space left"):
        with_tables("new", title="Another").save(tmp_path)
    assert contents(tmp_path) == before


@pytest.fixture
def two_results(tmp_path):
    """An old result and a new one, and the files of each. The folder "out" holds the old."""
    old, new = with_tables("old", "both"), with_tables("both", "new", title="Another")
    old.save(tmp_path / "out")
    new.save(tmp_path / "new")
    return old, new, contents(tmp_path / "out"), contents(tmp_path / "new")


MOVES = 10  # Five files out, and five in.


def at_move(monkeypatch, number, happen):
    """Have something happen just after that move of a file."""
    move, made = shutil.move, []

    def moved(*paths):
        made.append(move(*paths))
        if len(made) == number:
            happen()

    monkeypatch.setattr(shutil, "move", moved)


def test_an_error_at_any_move_leaves_the_old_result(tmp_path, monkeypatch, two_results):
    _, new, before, _ = two_results

    def fail():
        raise OSError(5, "Input/output error")

    for number in range(1, MOVES + 1):
        with monkeypatch.context() as patch:
            at_move(patch, number, fail)
            with pytest.raises(fbframe.InputError, match="Input/output"):
                new.save(tmp_path / "out")
        assert contents(tmp_path / "out") == before


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_request_to_stop_waits_for_the_new_result(tmp_path, monkeypatch, two_results, stop):
    _, new, _, after = two_results
    at_move(monkeypatch, 7, lambda: signal.raise_signal(stop))
    usual = signal.signal(stop, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            new.save(tmp_path / "out")
        assert signal.getsignal(stop) is signal.default_int_handler
    finally:
        signal.signal(stop, usual)
    assert contents(tmp_path / "out") == after


def test_a_killed_save_mixes_nothing_and_the_next_clears_up(tmp_path, monkeypatch, two_results):
    old, new, before, after = two_results
    for number in range(1, MOVES + 1):
        left = tmp_path / f"killed-{number}"
        with monkeypatch.context() as patch:
            # A process that is killed leaves the folder as it is at that moment.
            at_move(patch, number, lambda left=left: shutil.copytree(tmp_path / "out", left))
            new.save(tmp_path / "out")
        seen = {name: held for name, held in contents(left).items() if name[0] != "."}
        assert seen.items() <= before.items() or seen.items() <= after.items()
        assert "result.json" not in seen or seen in (before, after)
        (left / "tables/.fbframe-0123456789ab.part").write_text("half a table")
        for folder in (left, tmp_path / "out"):
            old.save(folder)
            assert contents(folder) == before
            assert not list(folder.glob(".*"))


def test_a_killed_write_of_one_file_is_cleared_by_the_next(tmp_path):
    script = (
        "import os, pathlib; from fbframe.report._folder import write_whole\n"
        "os.fsync = lambda _: os._exit(9); write_whole({pathlib.Path('a.csv'): b'lost'})"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 9
    write_whole({tmp_path / "b.csv": b"b"})
    assert len(contents(tmp_path)) == 2
    write_whole({tmp_path / "a.csv": b"a"})
    assert contents(tmp_path) == {"a.csv": b"a", "b.csv": b"b"}
