"""Judge many draws, and print the counts. `make soak` runs this."""

import json
import multiprocessing
import random
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict

import click

from tests.combinations.draws import Draw, covering, features_with
from tests.combinations.trials import judge
from tests.combinations.verdicts import (
    BADLY_WRONG,
    MOST_FALSE_ALARMS,
    MOST_SILENT,
    MOST_UNJUDGED,
    RIGHT,
    Verdict,
    complaints,
    judged_features,
    rates,
)

KINDS = {"tol": "automatic steps", "fine": "well-chosen fixed steps", "any": "fixed steps of any length"}


def command(draw):
    """The shell command that judges `draw` alone."""
    changes = {name: value for name, value in asdict(draw).items() if value != getattr(Draw, name)}
    return f"python -m tests.combinations.soak --draw '{json.dumps(changes)}'"


def _verdict(draw):
    try:
        return judge(draw)
    except Exception:  # a crash is a finding too, and the other draws are still worth judging
        return Verdict(faults=[traceback.format_exc(limit=-2)])


def _verdicts(draws, jobs):
    """In the order of the draws, from so many processes."""
    if jobs == 1:
        yield from map(_verdict, draws)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        yield from pool.map(_verdict, draws)
    finally:
        pool.shutdown(cancel_futures=True)


def _remarks(draw, verdict):
    """The misses of the warning. Only their rates can fail a soak."""
    (silent, _), (warned, _) = rates([] if draw.tol else [verdict])
    if silent:
        yield f"silent, though off by {verdict.error:.2g}"
    if warned:
        yield f"warned, though right to {verdict.error:.2g}: {', '.join(verdict.warnings)}"


def _print_counts(results, steps):
    """Of these pairs of a Draw and its Verdict."""
    for kind in steps:
        verdicts = [verdict for draw, verdict in results if draw.steps == kind]
        reasons = Counter(verdict.why_unjudged for verdict in verdicts if verdict.why_unjudged)
        print(
            f"{KINDS[kind]}: {len(verdicts)} draws, {sum(bool(verdict.faults) for verdict in verdicts)} failed, "
            f"{reasons.total()} not judged (at most {MOST_UNJUDGED:.0%} may be)"
        )
        for reason, count in reasons.most_common():
            print(f"  {count}: {reason}")
    fixed = [verdict for draw, verdict in results if draw.steps == "any"]
    (silent, wrong), (warned, right) = rates(fixed)
    print(f"among {KINDS['any']}:")
    print(f"  ended in BlowUpError: {sum(verdict.error == float('inf') for verdict in fixed)}")
    print(f"  silent: {silent} of {wrong} runs that are off by {BADLY_WRONG:.0%} (at most {MOST_SILENT:.0%} may be)")
    print(f"  warned: {warned} of {right} runs that are right to {RIGHT:g} (at most {MOST_FALSE_ALARMS:.0%} may be)")
    counts = judged_features(results)
    print(
        "judged draws with each feature:", ", ".join(f"{name} {counts[name]}" for name in sorted(features_with(steps)))
    )


@click.command()
@click.option("--draws", "count", default=2000, show_default=True, help="How many draws to judge, at least.")
@click.option("--seed", default=0, show_default=True, help="Another seed gives other draws.")
@click.option("--steps", type=click.Choice(list(KINDS)), multiple=True, help="Draw only this kind of steps.")
@click.option("--jobs", type=click.IntRange(1), default=2, show_default=True, help="How many processes judge draws.")
@click.option("--misses", is_flag=True, help="Also print each fixed-step run that is wrongly silent or warned.")
@click.option("--draw", "alone", help="Judge this one draw, given as JSON.")
def main(count, seed, steps, jobs, misses, alone):
    """Check zakfast on random combinations of its features against an independent solver."""
    if alone:
        verdict = judge(Draw(**json.loads(alone)))
        print(verdict)
        sys.exit(bool(verdict.faults or verdict.why_unjudged))
    results, began, steps = [], time.monotonic(), steps or tuple(KINDS)
    draws = covering(random.Random(seed), count, steps)
    for draw, verdict in zip(draws, _verdicts(draws, jobs), strict=True):
        results.append((draw, verdict))
        if lines := [*verdict.faults[:4], *(_remarks(draw, verdict) if misses else [])]:
            print(command(draw), *lines, sep="\n    ", flush=True)
    print(f"\n{len(results)} draws with the seed {seed}, in {time.monotonic() - began:.0f} s")
    _print_counts(results, steps)
    found = complaints(results, steps)
    print(*(f"FAILED: {complaint}" for complaint in found), sep="\n")
    sys.exit(bool(found))


if __name__ == "__main__":
    main()
