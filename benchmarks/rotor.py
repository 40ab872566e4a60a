"""The FAA's rotor calibration case, AC 33.14-1, as one study of 38 zones.

    python benchmarks/rotor.py

rotor/study.toml gives the inputs and their source. The figure is the expected number of fractures
in 20,000 cycles, per cycle. It is set beside the AC's band, and beside a direct sum over anomalies
that shares only the inputs with fbframe.

Under ``at_critical = "fail"`` a part that is critical when new never enters service. Under
``"arrest"``, which serves only where there is no inspection, it counts as a fracture.
"""

import csv
import shutil
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np

import fbframe as fb

FOLDER = Path(__file__).with_name("rotor")
LIFE = 20_000
CASES = {
    "No inspection, arrest": ([LIFE], "arrest", 1.27e-9, 1.93e-9),
    "No inspection": ([LIFE], "fail", 1.27e-9, 1.93e-9),
    "Inspected at half life": ([LIFE // 2] * 2, "fail", 8.36e-10, 1.53e-9),
}


def table(name):
    with (FOLDER / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def columns(name, *headings):
    return np.array([[float(row[heading]) for heading in headings] for row in table(name)]).T


def exceedance(size):
    """Anomalies in a million pounds. The last line goes on upwards."""
    x, y = np.log(columns("anomalies.csv", "size", "exceedance"))
    beyond = np.maximum(np.log(size) - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])
    return np.exp(np.interp(np.log(size), x, y) + beyond)


def direct(inspected):
    """Fractures in service, and anomalies that are critical from new, by Paris's closed form."""
    study = tomllib.loads((FOLDER / "study.toml").read_text(encoding="utf-8"))
    law, served, new = study["growth"], 0.0, 0.0
    power = 1 - law["exponent"] / 2
    for zone in table("zones.csv"):
        c, geometry = (law[key]["values"][zone["kind"]] for key in ("c", "geometry"))
        step = power * c * (geometry * float(zone["stress"]) * np.sqrt(np.pi)) ** law["exponent"]
        critical = study["size"]["critical"]["values"][zone["site"]]
        lives = np.linspace(0, LIFE, 4001)
        counts = float(zone["mass"]) * exceedance((critical**power - step * lives) ** (1 / power))
        left = (lives[1:] + lives[:-1] - LIFE) / 2
        seen = (critical**power - step * np.maximum(left, 0)) ** (1 / power)
        found = np.interp(seen, *columns("pod.csv", "size", "probability"), left=0) * (left > 0)
        served += np.diff(counts) @ (1 - found * inspected)
        new += counts[0]
    return served / LIFE, new / LIFE


def ours(intervals, at_critical):
    with tempfile.TemporaryDirectory() as folder:
        study = shutil.copytree(FOLDER, Path(folder) / "rotor") / "study.toml"
        text = study.read_text(encoding="utf-8").replace("[10000, 10000]", str(intervals))
        study.write_text(text.replace('"fail"', f'"{at_critical}"'), encoding="utf-8")
        return fb.run(study)


def main():
    print(f"{'':24}{'AC band':22}{'fbframe':11}{'Direct':11}Seconds")
    for name, (intervals, at_critical, low, high) in CASES.items():
        start = time.perf_counter()
        found = sum(ours(intervals, at_critical).data["forecast"]["any_critical"]) / LIFE
        seconds = time.perf_counter() - start
        served, new = direct(len(intervals) > 1)
        exact = served + new * (at_critical == "arrest")
        band = f"{low:.3g} to {high:.3g}"
        print(f"{name:24}{band:22}{found:<11.3e}{exact:<11.3e}{seconds:.1f}")


if __name__ == "__main__":
    main()
