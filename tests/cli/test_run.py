import hashlib
import json
import os
from importlib import metadata
from pathlib import Path

import pytest

import fbframe


def study(text="", name="s.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f'analysis = "toy"\n{text}\n', encoding="utf-8")
    return name


def test_the_answer_goes_to_stdout_and_warnings_to_stderr_once(command):
    done = command("run", study('title = "Spars"'))
    assert done.stdout.startswith("Spars\n=====\n\nThe answer.")
    assert "Doubtful" not in done.stdout
    assert done.stderr.count("Doubtful") == 1


def test_provenance_names_inputs_without_this_machines_paths(command):
    name = study('seed = 5\nrecords = "data/r.csv"', "a/s.toml")
    Path("a/data").mkdir()
    Path("a/data/r.csv").write_text("rows")
    content = json.loads(command("run", Path(name).absolute(), "--json", "--out", "o").stdout)
    provenance = content["provenance"]
    assert provenance["inputs"] == [
        {"name": "s.toml", "sha256": hashlib.sha256(Path(name).read_bytes()).hexdigest()},
        {"name": "data/r.csv", "sha256": hashlib.sha256(b"rows").hexdigest()},
    ]
    assert (provenance["seed"], provenance["versions"]["fbframe-toy"]) == (5, "1.2")
    for package in ("fbframe", "numpy", "scipy"):
        assert provenance["versions"][package] == metadata.version(package)
    assert content["warnings"] == ["Doubtful.", "data/r.csv is short."]
    assert fbframe.load_result("o").to_dict() == content
    assert os.getcwd() not in Path("o/result.json").read_text() + Path("o/report.html").read_text()


@pytest.mark.parametrize("held", ["", 'records = "r.csv"', '[records]\nfile = "r.csv"'])
def test_records_are_taken_from_the_working_directory(command, held):
    name = study(held, "a/s.toml")
    Path("a/r.csv").write_text("the study's")
    Path("r.csv").write_text("mine")
    content = json.loads(command("run", name, "--records", "r.csv", "--json").stdout)
    assert (content["read"], content["nested"]) == ("mine", "file" in held)
    assert "gone.csv: there is no" in command("run", name, "--records", "gone.csv", status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp932"])
def test_study_files_as_windows_saves_them(site, encoding):
    text = '# 主翼の点検記録\r\nanalysis = "toy"\r\ntitle = "き裂の長さを調べる"\r\n'
    Path("s.toml").write_bytes(text.encode(encoding))
    assert fbframe.run("s.toml").title == "き裂の長さを調べる"


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("\ntitle = Spars", ["s.toml", "line 3", "title = Spars", "quotes"]),
        ("evidence = 1,5", ["line 2", "decimal point"]),
        ("evidence = .5", ["line 2", "digit on each side"]),
        ("title = “Spars”", ["line 2", "straight quotes"]),
        (r'records = "C:\data\r.csv"', ["line 2", "paths with /"]),
        ('analysis = "toy"', ["line 2", "once"]),
        ("evidence = [1,", ["line 2", "close every bracket"]),
        ("a = " + "[" * 5000, ["nested too deeply"]),
        ("format = 2", ["s.toml: format: 2 is newer", "Upgrade"]),
        ("format = 0", ["format", "Give 1"]),
        ('format = "1"', ["format", "whole number"]),
        ("seed = -1", ["seed", "negative"]),
        ("title = 3", ["title", "text"]),
        ("titel = 'a'", ["titel", "Did you mean 'title'"]),
        ("#" * 10_000_001, ["over 10 MB"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_study_exits_2_with_place_and_remedy(command, text, parts):
    message = command("run", study(text), "--json", status=2).stderr
    assert all(part in message for part in parts), message


def test_what_is_not_a_study(command):
    Path("r.csv").write_text("site,time,finding")
    Path("picture.toml").write_bytes(b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\xff\xfe\x81")
    Path("typo.toml").write_text('analysis = "tyo"')
    Path("mute.toml").write_text('analysis = "mute"')
    for name, part in {
        "gone.toml": "gone.toml: cannot be read",
        ".": "is not a file",
        "r.csv": "is a table",
        "picture.toml": "picture.toml",
        "typo.toml": "Did you mean 'toy'",
        "mute.toml": "Mute.run",
    }.items():
        assert part in command("run", name, status=2).stderr


def test_a_figure_that_is_not_a_number_is_null_with_a_warning(command):
    done = command("run", study("evidence = [{ a = [1, nan] }]"), "--json")
    content = json.loads(done.stdout, parse_constant=pytest.fail)
    assert content["log_evidence"] == [{"a": [1, None]}]
    assert "no number for log_evidence.a." in content["warnings"][-1]


def test_a_failing_plugin_is_named(command, monkeypatch):
    message = command("run", study('task = "crash"'), status=2).stderr
    for part in ("plugin 'toy' failed in crash", "fbframe_toy.py, line", "KeyError: 'missing'"):
        assert part in message
    assert "Traceback" not in message
    monkeypatch.setenv("FBFRAME_TRACEBACK", "1")
    assert "Traceback" in command("run", "s.toml", status=2).stderr


def test_a_bad_folder_is_refused_before_the_work(command):
    Path("file").write_text("")
    message = command("run", study(), "--out", "file/out", status=2).stderr
    assert "file: is not a folder" in message
    assert "toy: running" not in message


def test_a_failed_study_makes_no_folder(command):
    command("run", study("seed = -1"), "--out", "out", status=2)
    assert os.listdir() == ["s.toml"]


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_never_written_over(command, link):
    command("run", study(), "--out", "out")
    target = Path("out/tables/answer.csv").absolute()
    records = Path("r.csv").absolute() if link else target
    target.unlink()
    records.write_text("precious")
    if link:
        link(records, target)
    message = command("run", "s.toml", "--records", records, "--out", "out", status=2).stderr
    assert "is an input" in message
    assert records.read_text() == target.read_text() == "precious"


def test_a_guess_at_the_studys_code_page_is_told_if_it_matters(command):
    Path("s.toml").write_text('analysis = "toy"\ntitle = "Träger"', encoding="cp1252")
    done = command("run", "s.toml")
    assert done.stdout.startswith("Träger")
    assert "s.toml: The file is not UTF-8, and was read as cp1252" in done.stderr
    Path("s.toml").write_text('analysis = "toy"  # Träger', encoding="cp1252")
    assert "UTF-8" not in command("run", "s.toml").stderr


def test_a_pasted_no_break_space_is_named(command):
    assert "no-break space" in command("run", study("seed =\xa01"), status=2).stderr
