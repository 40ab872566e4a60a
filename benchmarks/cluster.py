"""Up to a million simulated sites, fitted on a Dask cluster on this machine.

    python benchmarks/cluster.py [--workers 2] [SITES ...]

Every site has three inspections at ages of its own, so few lives are alike and nothing is saved by
merging them. Cracks begin by a Weibull law whose shape and scale are unknown, do not grow, and are
always found. Times cover the fit and its check, but not the simulation or the cluster's start.
"""

import argparse
import resource
import time

import distributed
import numpy as np
import psutil

import fbframe as fb
import fbframe_defaults as d
from fbframe.bayes import Uniform

MODEL = fb.FleetModel(
    initiation=d.Weibull(shape=Uniform(2, 6), scale=Uniform(0.6, 1.4)), pod=d.PerfectPod()
)
TRUTH = {"initiation.shape": 4.0, "initiation.scale": 1.0}


def records_of(sites):
    times = np.cumsum(np.random.default_rng(0).uniform(0.2, 0.4, (sites, 3)), axis=1)
    return fb.simulate(MODEL, times, values=TRUTH).records


def processor_time(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def row(sites, executor, processes):
    records = records_of(sites)
    began, spent = time.perf_counter(), processor_time(processes)
    posterior = fb.fit(MODEL, records, executor=executor)
    seconds, spent = time.perf_counter() - began, processor_time(processes) - spent
    errors = [(posterior[name].mean - true) / posterior[name].sd for name, true in TRUTH.items()]
    here = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    there = max(process.memory_info().rss for process in processes[1:]) / 1e6
    return (
        f"| {sites:,} | {len(posterior._evidence.prepared.lives):,} | {seconds:.1f} | {spent:.1f} "
        f"| {spent / sites * 1e6:.0f} | {here:.0f} | {there:.0f} "
        f"| {errors[0]:+.1f}, {errors[1]:+.1f} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sites", nargs="*", type=int, default=[125_000 << n for n in range(4)])
    parser.add_argument("--workers", type=int, default=2)
    asked = parser.parse_args()
    cluster = distributed.LocalCluster(
        n_workers=asked.workers,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        # The scheduler has an HTTP port even without a dashboard.
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    )
    with cluster, fb.workers(cluster.scheduler_address) as executor:
        processes = [psutil.Process(), *(psutil.Process(w.pid) for w in cluster.workers.values())]
        fb.fit(MODEL, records_of(10_000), executor=executor)  # The workers import fbframe.
        print(
            "| Sites | Distinct lives | Wall, s | Processor, s | Processor for a site, µs "
            "| Peak here, MB | A worker, MB | Errors of shape and scale, sd |\n" + "|---" * 8 + "|"
        )
        for sites in asked.sites:
            print(row(sites, executor, processes), flush=True)


if __name__ == "__main__":
    main()
