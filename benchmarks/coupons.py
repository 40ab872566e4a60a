"""Growth tests on two published data sets, beside the values that other methods give.

    python benchmarks/coupons.py FOLDER [alloy] [virkler] [dense] [speed] [--out FOLDER]

The folder holds alloy_a.csv (Lu and Meeker, 1993: site, kilocycles, length_in) and virkler.csv
(Virkler, Hillberry and Goel, 1979: length_mm, and the cycles of each specimen in a column).
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import fbframe
from fbframe.study import load_study, read_fleet

ALLOY = """
title = "Alloy A"
[size]
initial = 0.9
critical = 1.6
[growth]
model = "paris"
stress = 1
cycles = 1
exponent = {{ prior = "uniform", low = 2, high = 8 }}
[growth.c]
varies = "lognormal"
log_mean = {{ prior = "uniform", low = -15, high = -2 }}
log_sd = {{ prior = "uniform", low = 0.01, high = 1 }}
[growth.tests]
file = '{file}'
columns = {{ specimen = "site", time = "kilocycles", size = "length_in" }}
error = {{ prior = "log-uniform", low = 0.001, high = 0.1 }}
resolution = 0.01
"""
VIRKLER = """
title = "Virkler"
[size]
initial = 9
critical = 49.8
[growth]
model = "curve"
{scatter}
[growth.speed]
varies = "lognormal"
log_mean = {{ prior = "uniform", low = -0.3, high = 0.3 }}
log_sd = {{ prior = "uniform", low = 0.01, high = 0.3 }}
[growth.tests]
file = "virkler.csv"
held_out = {held_out}
{error}
"""
EXPECTED = {
    "growth.exponent": 5.173,
    "growth.c.log_mean": -8.575,
    "growth.c.log_sd": 0.186,
    "evidence.tests.error": 0.0089,
}
SCATTER = 'scatter = { prior = "log-uniform", low = 10, high = 3000 }'
ERROR = 'error = { prior = "log-uniform", low = 0.01, high = 10 }'
LIVES = {"virkler": 31, "dense": 21, "speed": 23}
"""How many lives should fall in their intervals: at 9 lengths, at 164, and at 9 without scatter.
The last figure comes with no model of the readings' error, so ours need not match it."""
LENGTHS = (9, 11, 13, 17, 20, 26, 33, 39, 49.8)


def run(study: Path, text: str, out: Path | None) -> fbframe.Result:
    """Run a study with its report's tables, and print the time and the warnings."""
    study.write_text(text)
    began = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fbframe.ResultWarning)
        result = fbframe.run(study)
    tables = len(result.tables)
    print(f"\n{study.stem}: {time.process_time() - began:.1f} s of processor time, {tables} tables")
    for name, row in result.posterior.summary().items():
        print(f"  {name:24} {row['mean']:.4g} ± {row['sd']:.2g}")
    for warning in result.warnings:
        print(f"  warning: {warning}")
    if out:
        result.save(out / study.stem)
    return result


def alloy(data: Path, work: Path, out: Path | None) -> None:
    """The maximum likelihood of the Paris law with a lognormal coefficient."""
    study = work / "alloy.toml"
    best = run(study, ALLOY.format(file=(data / "alloy_a.csv").resolve()), out).posterior.mle()
    for name, expected in EXPECTED.items():
        print(f"  maximum likelihood {name:24} {best[name]:.4g}, expected {expected}")
    top = fbframe.log_likelihood(read_fleet(load_study(study))[0], None, best)
    print(f"  ln L {top:.3f}, expected -403.52")


def virkler(data: Path, work: Path, out: Path | None, check: str) -> None:
    """Learn from the odd specimens, and predict the even ones' lives from 17 mm."""
    table = np.genfromtxt(data / "virkler.csv", delimiter=",", names=True)
    table = table if check == "dense" else table[np.isin(table["length_mm"], LENGTHS)]
    lengths, names = table["length_mm"], list(table.dtype.names[1:])
    even = names[1::2]
    rows = [
        f"{name},{cycles},{length}"
        for name in names
        for cycles, length in zip(table[name], lengths, strict=True)
        if name not in even or length <= 17
    ]
    (work / "virkler.csv").write_text("\n".join(["specimen,time,size", *rows]))
    scatter, error = ("", ERROR) if check == "speed" else (SCATTER, "")
    text = VIRKLER.format(held_out=even, scatter=scatter, error=error)
    result = run(work / f"{check}.toml", text, out)
    inside = 0
    for row in result.tables["remaining-lives"].to_dicts():
        inside += row["life 5%"] <= table[row["specimen"]][-1] - row["time"] <= row["life 95%"]
    print(f"  {inside} of {len(even)} lives in their 90% intervals, expected {LIVES[check]}")


def main() -> None:
    """Run the checks that are asked for."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("checks", nargs="*", help=", ".join(["alloy", *LIVES]))
    parser.add_argument("--out", type=Path, help="save each study's report here")
    given = parser.parse_args()
    # Python 3.11 refuses an empty list under choices=.
    if unknown := set(given.checks) - {"alloy", *LIVES}:
        parser.error(f"no check is named {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as work:
        for check in given.checks or ("alloy", *LIVES):
            if check == "alloy":
                alloy(given.data, Path(work), given.out)
            else:
                virkler(given.data, Path(work), given.out, check)


if __name__ == "__main__":
    main()
