"""Lists of work: against every schedule on a grid, and on large fleets.

python benchmarks/work.py [exhaustive] [fleet] [costs] [bridges=ONTARIO.csv]
"""

import os
import sys
import time
import warnings
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from measure import TRUTH, example

import fbframe as fb
from fbframe.study import load_study, read_fleet
from support.work import gaps, small_fleet


def exhaustive():
    """One site at seven limits: 2,048 schedules of one method, or 6,561 of two"""
    cases = [("poisson", "weibull"), ("paris", "lognormal"), ("curve with scatter", "flaws")]
    for number, (growth, start) in enumerate(cases):
        for methods, steps in ((False, 12), (True, 9)):
            price = {"eye": 0.4, "probe": 1.0} if methods else 1.0
            costs = fb.Costs(inspection=price, repair=5, critical=20 * 4**number, discount_rate=0.1)
            posterior = small_fleet(growth, start, methods=methods)
            extra, ratio = np.array(list(gaps(posterior, steps, costs, 7))).T
            print(
                f"  {growth}, {1 + methods} method(s): the fewest at {(extra == 0).sum()} of 7 "
                f"limits; at most {ratio.max() - 1:.2%} over the lowest cost",
                flush=True,
            )


def fleet(costs=None):
    """2,000 simulated sites with histories of their own, and two unknowns"""
    times = np.cumsum(np.random.default_rng(0).uniform(0.05, 0.2, (2000, 5)), axis=1)
    posterior = fb.fit(example(), fb.simulate(example(), times, values=TRUTH).records)
    _timed(posterior, 1.0, limit=0.01, costs=costs)


def costs():
    """The same, to the least cost"""
    fleet(fb.Costs(inspection=300, repair=5000, critical=500_000))


def bridges(records):
    """The Ontario bridges for ten years, with yearly windows and a capacity"""
    study = load_study(Path(__file__).parent / "bridges" / "ontario.toml", records=records)
    posterior = fb.fit(*read_fleet(study), check=False)
    for most in (300, 250):
        capacity = fb.Capacity(inspections=most, period=1)
        _timed(posterior, 10, limit=0.3, windows=1, capacity=capacity, repair_above=3)


def _timed(posterior, horizon, **terms):
    start = time.process_time()
    found = posterior.work_list(horizon, **terms)
    print(
        f"  {time.process_time() - start:.0f} s: {found.site_inspections:,} inspections, cost "
        f"{found.cost}; {len(found.overdue)} sites overdue and {len(found.breaches)} breaches\n"
        f"  shared {found.shared}\n  practice {found.practice}\n"
        f"  loads {found.loads}, short by {found.shortfalls}",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = {row.__name__: row for row in (exhaustive, fleet, costs, bridges)}
    for name, *given in (word.split("=") for word in sys.argv[1:] or ["exhaustive", "fleet"]):
        print(f"{name}: {rows[name].__doc__}", flush=True)
        rows[name](*given)
