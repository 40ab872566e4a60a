"""PROF's example CP7, as K. Halbert extended it for the R package crackR.

    python benchmarks/cp7.py FOLDER

The tables are not distributed with fbframe. FOLDER holds them as cp7ext_growth.csv (time, size) and
cp7ext_ksig.csv (size, k_over_sigma), in flights and inches. The figure is the single-flight
probability of failure just before each inspection. The exit status is 1 if it differs by more than
1% from a separate quadrature, flight by flight. The second run joins the growth curve's rows by
exponential growth in place of straight lines, to show how little that matters here.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import fbframe as fb

STUDY = """
[size]
initial = 0
critical = 2.59519
at_critical = "fail"

[initiation]
model = "flaw"
size = {{ varies = "weibull", shape = 0.575, scale = 2.19e-4 }}

[repair]
model = "flaw"
size = {{ varies = "exponential", mean = 0.0072382 }}

[growth]
model = "curve"
file = "cp7ext_growth.csv"
between = "{between}"

[failure]
model = "fracture"
file = "cp7ext_ksig.csv"
toughness = {{ varies = "normal", mean = 83, sd = 4.15 }}
load_location = 34.229
load_scale = 0.916

[pod]
model = "lognormal"
a50 = 0.03
sigma = 1

[forecast]
intervals = [4615, 2308, 2308]
on_failure = "retire"
"""
QUADRATURE = [3.51e-12, 6.65e-9, 2.215e-7]
CRACKR = [3.64e-12, 6.81e-9, 2.153e-7]
CRACKR_ERROR = [0.17e-12, 0.12e-9, 0.036e-7]


def run(data, between):
    with tempfile.TemporaryDirectory() as folder:
        for name in ("cp7ext_growth.csv", "cp7ext_ksig.csv"):
            shutil.copy(Path(data, name), folder)
        (study := Path(folder, "study.toml")).write_text(STUDY.format(between=between))
        return fb.run(study)


def show(name, values, form=".3e"):
    print(f"{name:32}" + "".join(format(value, form).ljust(12) for value in values))


def main(data):
    show("Flight", [4615, 6923, 9231], "d")
    show("Quadrature", QUADRATURE)
    show("crackR", CRACKR)
    show("  ±", CRACKR_ERROR, ".1e")
    rates = {}
    for between in ("straight", "exponential"):
        start = time.perf_counter()
        result = run(data, between)
        rates[between] = rate = np.array(result.data["forecast"]["rate_before"])
        show(f"fbframe, {between}, {time.perf_counter() - start:.1f} s", rate)
        show("  against the quadrature", rate / QUADRATURE - 1, "+.2%")
        show("  against crackR, in its ±", (rate - CRACKR) / CRACKR_ERROR, "+.1f")
        show("  share of the critical size", result.data["forecast"]["critical_size_share"], ".2g")
        for warning in result.warnings:
            print(f"  Warning: {warning}")
    return not np.allclose(rates["straight"], QUADRATURE, rtol=0.01, atol=0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
