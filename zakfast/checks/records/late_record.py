"""The run ends before its first sample."""

import math

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup


def find(setup: Setup) -> str | None:
    sampling = setup.options.sampling
    if not sampling or setup.end is None or sampling.start <= setup.end + 8 * math.ulp(setup.end):
        return None
    return f"nothing is recorded unless the run is extended: record.start = {sampling.start:g} is after its end."


CHECK = Check("late-record", of_setup=find, is_general=True)
