"""What only a real process shows: its streams, its signals and its imports."""

import contextlib
import json
import os
import re
import signal
import time
from pathlib import Path

import pytest

from support.cli import start

posix = pytest.mark.skipif(os.name != "posix", reason="needs process groups and terminals")


def study(text):
    Path("s.toml").write_text(f'analysis = "toy"\n{text}\n', encoding="utf-8")
    return "s.toml"


def test_stdout_holds_only_json_whatever_a_plugin_prints(site):
    process = start(site, "run", study('title = "き裂"'), "--json")
    out, err = process.communicate()
    assert json.loads(out)["title"] == "き裂"
    assert out.isascii()
    assert all(f"toy: {word}" in err for word in ("imported", "running", "child"))
    assert "ResultWarning" not in err


def test_a_console_that_lacks_the_characters(site):
    narrow = {"PYTHONIOENCODING": "ascii"}
    process = start(site, "run", study('title = "き裂"'), environment=narrow)
    assert "The answer." in process.communicate()[0]
    assert process.returncode == 0


def test_a_plain_run_imports_nothing_heavy(site):
    case = Path(__file__).parents[1] / "cases" / "fleet-sizes.toml"
    process = start(site, "run", str(case), environment={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in process.communicate()[1].splitlines()}
    assert process.returncode == 0
    assert "numpy" in imported
    # scipy loads its packages by importlib, which the log omits; their modules show.
    imported |= {".".join(name.split(".")[:depth]) for name in imported for depth in (1, 2)}
    assert "scipy.special" in imported
    heavy = {"matplotlib", "jinja2", "rich", "loky", "distributed", "emcee", "python_calamine"}
    assert not imported & {*heavy, "scipy.stats", "scipy.optimize", "scipy.interpolate"}


def test_a_plugin_that_fails_on_a_worker_is_named(site):
    process = start(site, "run", study('task = "crash"'), "--workers", "1")
    out, err = process.communicate()
    assert (process.returncode, out) == (2, "")
    assert "plugin 'toy' failed in crash" in err
    assert "Traceback" not in err


@posix
@pytest.mark.parametrize("workers", [[], ["--workers", "2"]])
def test_ctrl_c_stops_everything_cleanly(site, workers):
    arguments = ["run", study('task = "linger"'), "--out", "out", *workers]
    process = start(
        site,
        *arguments,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not list(Path().glob("started-*")):
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate(timeout=30)
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err
    assert not Path("out").exists()
    for started in Path().glob("started-*"):
        with pytest.raises(ProcessLookupError):
            os.kill(int(started.name.partition("-")[2]), 0)


@posix
def test_a_terminal_shows_progress(site):
    ours, theirs = os.openpty()
    terminal = {"TERM": "xterm", "COLUMNS": "100"}
    process = start(site, "run", study('task = "dawdle"'), stderr=theirs, environment=terminal)
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as screen, contextlib.suppress(OSError):
        while part := screen.read(4096):
            shown += part
    assert "The answer." in process.communicate()[0]
    assert b"Replicates" in shown
    assert re.search(rb"[1-6]/6", shown)
    assert b"Writing the result" in shown
