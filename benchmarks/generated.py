"""Generated studies, each held against the simulator.

    OPENBLAS_NUM_THREADS=1 python benchmarks/generated.py [--first 0] [--count 1000] [--workers 2]
    python benchmarks/generated.py --dealt loads "rate law"
    python benchmarks/generated.py --lists [--show SEED]
    python benchmarks/generated.py --show SEED
    python benchmarks/generated.py --write SEED FOLDER

It prints a line for each study as it ends, and then the totals. Times are seconds of CPU. The exit
status is 1 if any study has a fault. The generator and the harness are in tests/generated.

Every tenth seed brings a study of grades too. Those have their own seeds, from 1000000.
With --lists, each study is asked for a list of work in place of its forecast and shared plan.
"""

import argparse
import collections
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

# Ahead of this folder, where this script would hide the package of the same name.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from generated import examine, examine_list, graded, work
from generated.harness import TIME_OUT, study, warning_kind
from generated.options import OPTIONS, Choices
from generated.verdicts import CRASH, DISAGREEMENT, OVER_LIMIT, REFUSAL


def line(outcome):
    verdict = outcome.verdict
    plan = {None: "-", 0: "unmet"}.get(outcome.inspections, outcome.inspections)
    faults = [
        next(f"{k.upper()}: {t}" for k, t in verdict.faults if k == kind) for kind in outcome.kinds
    ]
    return (
        f"{outcome.seed:5}  product {outcome.product_time:5.1f}"
        f"  harness {outcome.harness_time:4.1f}"
        f"  plan {plan:>5}  judged {verdict.judged:3}  not judged {len(verdict.not_judged):2}"
        f"  warnings {len(outcome.warnings)}  {' | '.join(faults) or 'ok'}"
    )


def described(seed, lists):
    case = study(seed)
    plain = (False, "no", "none", "one", "free", "countable", "never", "new", "as finds")
    choices = case.choices | (work.choices_of(case) if lists else {})
    chosen = [k if v is True else f"{k} {v}" for k, v in choices.items() if v not in plain]
    truth = case.truth if seed >= graded.FIRST else case.draft.truth
    return f"{', '.join(chosen)}; unknown: {', '.join(truth) or 'nothing'}"


def dealt(seeds, names):
    """The seeds in which any of these options has other than its first value."""
    first = {option.name: next(iter(option.cards)) for option in OPTIONS if option.name in names}
    return [seed for seed in seeds if not first.items() <= Choices(seed).items()]


def totals(outcomes, lists):
    print(f"\n{len(outcomes)} studies")
    for kind in (CRASH, REFUSAL, OVER_LIMIT, DISAGREEMENT, TIME_OUT):
        seeds = sorted(outcome.seed for outcome in outcomes if kind in outcome.kinds)
        print(f"{kind:13}{len(seeds):5}  {' '.join(map(str, seeds))}")
    verdicts = [outcome.verdict for outcome in outcomes]
    print(
        f"\n{sum(v.judged for v in verdicts)} figures judged, {sum(v.sharp for v in verdicts)} of "
        f"them to within a factor of two. Not judged: {sum(len(v.not_judged) for v in verdicts)} "
        f"sites or figures, in {sum(bool(v.not_judged) for v in verdicts)} studies."
    )
    plans = [outcome.inspections for outcome in outcomes if outcome.inspections is not None]
    print(
        f"Plans: {plans.count(0)} unmet, {plans.count(1)} of one inspection, "
        f"{sum(2 <= n <= 8 for n in plans)} of 2 to 8, {sum(n > 8 for n in plans)} of more."
    )
    print("\nStudies with each warning")
    kinds = collections.Counter(k for o in outcomes for k in set(map(warning_kind, o.warnings)))
    for kind, count in kinds.most_common():
        print(f"{count:5}  {kind}")
    print()
    for name in ("product", "harness"):
        times = [getattr(outcome, f"{name}_time") for outcome in outcomes]
        print(
            f"{name}: median {statistics.median(times):.2f} s, mean {statistics.mean(times):.2f} s"
        )
    print("\nSlowest: seed, product, harness")
    for o in sorted(outcomes, key=lambda outcome: -outcome.product_time)[:10]:
        print(f"{o.seed:5} {o.product_time:6.1f} {o.harness_time:5.1f}  {described(o.seed, lists)}")


def outcomes_of(run, seeds, workers, time_limit):
    if workers == 1:
        yield from (run(seed, time_limit) for seed in seeds)
        return
    pool = ProcessPoolExecutor(workers)
    try:
        for done in as_completed([pool.submit(run, seed, time_limit) for seed in seeds]):
            yield done.result()
    finally:
        pool.shutdown(cancel_futures=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--time-limit", type=float, default=60, help="for a study; 0 for none")
    parser.add_argument(
        "--dealt",
        nargs="+",
        choices=[option.name for option in OPTIONS],
        metavar="OPTION",
        help="only the seeds that are dealt one of these options",
    )
    parser.add_argument("--show", type=int, metavar="SEED", help="print every comparison of one")
    parser.add_argument("--write", nargs=2, metavar=("SEED", "FOLDER"), help="write one's files")
    parser.add_argument("--lists", action="store_true", help="judge each study's list of work")
    args = parser.parse_args()
    run = examine_list if args.lists else examine
    if args.write:
        print(study(int(args.write[0])).write(args.write[1]))
        return 0
    if args.show is not None:
        print(described(args.show, args.lists), flush=True)
        outcome = run(args.show, args.time_limit)
        warned = [f"warning: {text}" for text in outcome.warnings]
        print(*outcome.verdict.log, *warned, line(outcome), sep="\n")
        return int(bool(outcome.kinds))
    outcomes = []
    seeds = range(args.first, args.first + args.count)
    grades = [graded.FIRST + n // 10 for n in seeds if n % 10 == 0 and n < graded.FIRST]
    seeds = dealt(seeds, args.dealt) if args.dealt else [*seeds, *grades]
    if not seeds:
        parser.error("there is no such seed. Raise --count.")
    for outcome in outcomes_of(run, seeds, args.workers, args.time_limit):
        outcomes.append(outcome)
        print(line(outcome), flush=True)
    totals(outcomes, args.lists)
    return int(any(outcome.kinds for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
