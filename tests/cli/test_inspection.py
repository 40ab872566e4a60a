"""The commands that need a fleet."""

import csv
import io
import json
import math
import shutil
from pathlib import Path

import pytest

from fbframe._simulation import memory

CASES = Path(__file__).parents[1] / "cases"
LIVES = """
records = "r.csv"
[initiation]
model = "weibull"
shape = {shape}
scale = {{ prior = "uniform", low = 1, high = 3 }}
[pod]
model = "perfect"
"""


@pytest.fixture
def lives(site):
    Path("s.toml").write_text(LIVES.format(shape=2))
    return "s.toml"


def rows(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_simulated_finds_follow_the_value_that_was_set(command, lives):
    done = command("simulate", lives, "--sites=4000", "--times=1", "--set", "initiation.scale=2")
    chance = 1 - math.exp(-0.25)
    share = sum(row["finding"] == "found" for row in rows(done)) / 4000
    assert share == pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / 4000))
    assert "Drawn" not in done.stderr


def test_the_drawn_value_is_told_and_makes_the_same_fleet_again(command, lives):
    options = ["simulate", lives, "--sites=50", "--every=0.1", "--until=0.7"]
    first = command(*options, "--seed=4")
    assert [row["time"] for row in rows(first)[:8]] == [f"0.{k}" for k in (1, 2, 3, 4, 5, 6, 7, 1)]
    drawn = first.stderr.partition("Drawn from the prior: ")[2].strip()
    assert command(*options, "--seed=4", "--set", drawn).stdout == first.stdout
    assert command(*options, "--seed=5").stdout != first.stdout


def test_simulate_then_run_then_compare(command, lives):
    truth = ["--set", "initiation.scale=2"]
    command("simulate", lives, "--sites=300", "--times=1,2,3", *truth, "--out", "r.csv")
    scale = json.loads(command("run", lives, "--json").stdout)["parameters"]["initiation.scale"]
    assert scale["mean"] == pytest.approx(2, abs=4 * scale["sd"])
    Path("wrong.toml").write_text(LIVES.format(shape=5))
    ranked = json.loads(command("compare", "wrong.toml", lives, "--json").stdout)["studies"]
    assert ranked[0]["study"] == lives
    assert ranked[1]["bayes_factor"] > 100


def test_sizes_and_words_of_one_fleet_are_not_compared(command):
    done = command("compare", CASES / "fleet-sizes.toml", CASES / "fleet-words.toml", status=2)
    assert "not of the same observations" in done.stderr


def test_words_are_reported_and_the_records_are_kept(command):
    for name in ("fleet-words.toml", "fleet-words.csv"):
        shutil.copy(CASES / name, name)
    options = ["simulate", "fleet-words.toml", "--sites=200", "--times=1 2", "--report=words"]
    assert {row["finding"] for row in rows(command(*options))} == {
        *("none", "small", "medium", "large")
    }
    for name in ("fleet-words.toml", "fleet-words.csv"):
        assert "is an input" in command(*options, "--out", name, status=2).stderr
        assert Path(name).read_bytes() == (CASES / name).read_bytes()


@pytest.mark.parametrize(
    ("options", "part"),
    [
        ("", "either --times"),
        ("--times=1 --every=1 --until=2", "either --times"),
        ("--times=1,x", "'x' is not a finite number"),
        ("--times=2,1", "times"),
        ("--every=0 --until=1", "--every"),
        ("--every=1e-9 --until=1", "--every"),
        ("--times=1 --set=scale", "--set"),
        ("--times=1 --set=initiation.scal=2", "Did you mean 'initiation.scale'"),
        ("--times=1 --set=initiation.scale=-2", "out of range"),
        ("--times=1 --report=colours", "report"),
        ("--times=1 --seed=-1", "seed"),
        ("--times=1 --out=.", "is a folder"),
    ],
)
def test_bad_options_of_simulate(command, lives, options, part):
    assert part in command("simulate", lives, "--sites=5", *options.split(), status=2).stderr


def test_records_too_large_for_the_memory_are_refused_before_any_are_simulated(
    command, lives, monkeypatch
):
    options = "simulate", lives, "--sites=1000", "--every=1", "--until=10"
    needed = 1000 * memory.SITE_BYTES + 10_000 * memory.RECORD_BYTES
    monkeypatch.setattr(memory, "memory", lambda: 1.01 * needed / memory.SHARE)
    assert len(rows(command(*options))) == 10_000
    monkeypatch.setattr(memory, "memory", lambda: 0.99 * needed / memory.SHARE)
    monkeypatch.setattr("fbframe._cli.simulation.simulate", lambda *_, **__: pytest.fail("Ran."))
    assert "1,000 sites with 10,000 inspections" in command(*options, status=2).stderr
