"""Three examples of MIL-HDBK-1823A (2009, appendix G), beside the handbook's own figures.

    python benchmarks/pod_trials.py FOLDER

The data are from Charles Annis's R package mh1823, and are not distributed with fbframe. FOLDER
holds them as mh1823_ex1_signals.csv (size, test_b), mh1823_ex3_hitmiss.csv (length_in, hit) and
mh1823_ex6_hitmiss_disks.csv (size_mils, hit). All priors are flat. The exit status is 1 if any
figure differs from the handbook's by more than its rounding.
"""

import shutil
import sys
import tempfile
import time
import warnings
from pathlib import Path

import fbframe as fb


def flat(**ranges):
    return "".join(
        f'{key} = {{ prior = "uniform", low = {low}, high = {high} }}\n'
        for key, (low, high) in ranges.items()
    )


def hit_miss(column, **ranges):
    trials = f'trials = {{ file = "data.csv", columns = {{ size = "{column}" }} }}'
    return f'model = "log-logistic"\n{flat(**ranges)}{trials}'


SIGNALS = (
    f'model = "signal"\n{flat(a50=(2, 20), sigma=(0.05, 1), slope=(100, 1500))}'
    'signals = { file = "data.csv", columns = { signal = "test_b" }, threshold = 200, '
    "floor = 50, saturation = 1375 }"
)
DISKS = {"a50": (1, 100), "sigma": (0.02, 2)}
STUDIES = [
    ("ex1_signals", SIGNALS, {"a50": "8.8", "a90": "12.69", "a90_95": "13.68"}),
    (
        "ex3_hitmiss",
        hit_miss("length_in", a50=(0.01, 0.5), sigma=(0.02, 1.5)),
        {"a90_95": "0.2106"},
    ),
    ("ex6_hitmiss_disks", hit_miss("size_mils", **DISKS), {}),
    ("ex6_hitmiss_disks", hit_miss("size_mils", **DISKS, ceiling=(0.5, 1)), {}),
]


def run(file, pod):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.ResultWarning)
        shutil.copy(file, Path(folder, "data.csv"))
        (study := Path(folder, "study.toml")).write_text(f"[pod]\n{pod}\n")
        return fb.run(study)


def main(folder):
    agree = True
    for name, pod, printed in STUDIES:
        start = time.perf_counter()
        result = run(Path(folder, f"mh1823_{name}.csv"), pod)
        print(f"==== {name}, in {time.perf_counter() - start:.1f} s\n{result}\n")
        (figures,) = result.data["evidence"].values()
        for key, text in printed.items():
            ours = figures["handbook"][key]
            agree &= f"{ours:.{len(text.partition('.')[2])}f}" == text
            print(f"{key}: {ours:.6g}, and in the handbook {text}")
    return not agree


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
