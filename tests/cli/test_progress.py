"""Progress where standard error is not a terminal, by a clock that the test moves."""

import io
import threading
from pathlib import Path

import fbframe
from fbframe._cli import progress


class Clock:
    now = 100.0

    def __call__(self):
        return self.now


def test_quick_work_writes_nothing(capsys):
    clock = Clock()
    with progress.showing_progress(clock) as report:
        clock.now += 4.9
        report("Fitting", 1, 2)
    assert capsys.readouterr() == ("", "")


def test_lines_come_ever_more_seldom_and_only_on_standard_error(capsys):
    clock = Clock()
    lines = progress.Lines(clock)
    for second in range(200):
        clock.now = 100.0 + second
        lines(
            "Fitting" if second < 30 else "Planning", 100 * second, 20_000 * (second < 30) or None
        )
    out, err = capsys.readouterr()
    assert out == ""
    assert err.splitlines() == [
        "[5 s] Fitting: 500 of 20,000",
        "[15 s] Fitting: 1,500 of 20,000",
        *(f"[{second} s] Planning: {100 * second:,} so far" for second in (35, 75, 135, 195)),
    ]


def test_a_long_step_that_says_nothing_more_is_shown(monkeypatch):
    clock, written = Clock(), threading.Event()

    class Log(io.StringIO):
        def flush(self):
            written.set()

    monkeypatch.setattr("sys.stderr", log := Log())
    with progress.showing_progress(clock) as report:
        report("Reading the records", 0, None)
        clock.now += 7
        assert written.wait(60)
    assert log.getvalue() == "[7 s] Reading the records\n"


def test_each_step_of_a_command_is_named_while_its_display_is_open(command, monkeypatch):
    monkeypatch.setattr(progress, "FIRST_LINE", 0.0)
    monkeypatch.setattr(progress.Lines, "close", lambda self: setattr(self, "_due", float("inf")))
    # The drawing is not under test.
    monkeypatch.setattr(fbframe.Result, "save", lambda _, folder: Path(folder))
    done = command("example", "--out", "out")
    steps = [
        "Reading the records",
        "Fitting",
        "Checking the fit",
        "Planning",
        "Following the course",
        "Saving the report",
    ]
    places = [done.stderr.index(f" s] {step}") for step in steps]
    assert places == sorted(places)
    assert " s] " not in done.stdout
