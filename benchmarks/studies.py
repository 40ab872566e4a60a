"""Time whole studies, as a user waits for them. Each runs in a process of its own, on one core.

    python benchmarks/studies.py [ROW ...] [--beside PYTHON] [--keep FOLDER]

`--beside` also runs each row with another interpreter, which holds another release. All the
fleets are simulated or made up.
"""

import argparse
import contextlib
import csv
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from importlib import resources
from pathlib import Path

import numpy as np

import fbframe as fb
from fbframe.study import load_study, read_fleet

TRUTH = {"initiation.scale": 10_000, "pod.exponent": 0.3}
COSTS = "[plan.costs]\ninspection = 300\nrepair = 5000\ncritical = 500000\n"
LIKELIHOOD = """
import time, fbframe as fb
from fbframe.study import load_study, read_fleet
model, records = read_fleet(load_study("study.toml"))
start = time.process_time()
value = fb.log_likelihood(model, records, {"initiation.scale": 10_000, "pod.exponent": 0.3})
print(f"the likelihood alone {time.process_time() - start:.3f} s, ln L = {value:.4f}")
"""
RUN = ["-m", "fbframe", "run", "study.toml"]


def starter(folder):
    """The starter study, with --out"""
    for name in ("study.toml", "records.csv"):
        text = (resources.files("fbframe_defaults._inspection") / name).read_text("utf-8")
        (folder / name).write_text(text, "utf-8")
    return [*RUN, "--out", "result"]


def costs(folder):
    """The same with costs, and no report"""
    starter(folder)
    with (folder / "study.toml").open("a") as file:
        file.write(COSTS)
    return RUN


def fleet(folder, sites=2000):
    """The starter study on 2,000 sites with schedules of their own, with --out"""
    command = starter(folder)
    times = np.cumsum(np.random.default_rng(0).integers(1000, 2000, (sites, 10)), axis=1)
    _write(folder, _simulated(folder, times).records.rows())
    return command


def large_fleet(folder):
    """The same on 20,000 sites"""
    return fleet(folder, 20_000)


def flaw_plan(folder):
    """A plan to 1e-7 for six histories, with initial flaws and a speed that varies"""
    shutil.copytree(Path(__file__).parent / "slow" / "flaw-plan", folder, dirs_exist_ok=True)
    return RUN


def four_unknowns(folder):
    """A forecast for seven histories, with four unknowns and a speed that varies"""
    shutil.copytree(Path(__file__).parent / "slow" / "four-unknowns", folder, dirs_exist_ok=True)
    return RUN


def monitored(folder):
    """One likelihood of 28 sites with 100 sized or worded rows, left in service"""
    starter(folder)
    times = np.cumsum(np.random.default_rng(0).integers(200, 500, (200, 8)), axis=1) + 7500
    rows = []
    for seed, report in enumerate(("sizes", "words")):
        seen = _simulated(folder, times, report=report, on_find="leave", seed=seed).records.rows()
        wanted = [4] * 8 + [3] * 6
        for site, own in itertools.groupby(seen, key=lambda row: row["site"]):
            own = [{**row, "site": f"{report} {site}", "action": "leave"} for row in own]
            finds = [k for k, row in enumerate(own) if row["finding"] not in ("none", "4")]
            if wanted and len(finds) >= wanted[-1]:
                rows += own[: finds[wanted.pop() - 1] + 1]
    _write(folder, rows)
    return ["-W", "ignore", "-c", LIKELIHOOD]


def _simulated(folder, times, **options):
    model, _ = read_fleet(load_study(folder / "study.toml"))
    return fb.simulate(model, times, values=TRUTH, **options)


def _write(folder, rows):
    with (folder / "records.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, ["site", "time", "finding", "action"], extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)


def timed(python, arguments, folder, environment):
    with (folder / "printed.txt").open("w") as printed:
        start = time.perf_counter()
        child = subprocess.Popen(
            [python, *arguments], cwd=folder, env=environment, stdout=printed, stderr=printed
        )
        _, child.returncode, used = os.wait4(child.pid, 0)
    said = (folder / "printed.txt").read_text().strip()
    return (
        f"{time.perf_counter() - start:.1f} s ({used.ru_utime + used.ru_stime:.1f} s of processor "
        f"time), {used.ru_maxrss / 1e3:.0f} MB"
        + f"; {said[-300:]}"
        * (child.returncode != 0 or "-c" in arguments)
    )


if __name__ == "__main__":
    ROWS = (starter, costs, fleet, large_fleet, flaw_plan, four_unknowns, monitored)
    named = {row.__name__: row for row in ROWS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(named))
    parser.add_argument("--beside", metavar="PYTHON")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep each row's files here")
    given = parser.parse_args()
    ours = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    theirs = {name: value for name, value in ours.items() if name != "PYTHONPATH"}
    with contextlib.nullcontext(given.keep) if given.keep else tempfile.TemporaryDirectory() as top:
        for name in given.rows or named:
            (place := Path(top, name)).mkdir(parents=True, exist_ok=True)
            arguments = named[name](place)
            print(f"{name}: {named[name].__doc__}", flush=True)
            if given.beside:
                print(f"  beside: {timed(given.beside, arguments, place, theirs)}", flush=True)
                shutil.rmtree(place / "result", ignore_errors=True)
            print(f"  {timed(sys.executable, arguments, place, ours)}", flush=True)
