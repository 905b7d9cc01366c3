"""The fixed step is longer than the whole run, as when the end time and the step have changed places."""

import math

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup


def find(setup: Setup) -> str | None:
    tau = None if setup.options.tol else setup.options.tau
    if tau is None or setup.end is None or setup.is_resumed:
        return None
    duration = setup.end - setup.start.t
    if not 8 * math.ulp(setup.end) < duration < tau * (1 - 1e-9) - 8 * math.ulp(setup.end):
        return None
    return (
        f"tau = {tau:g} is longer than the whole run from t = {setup.start.t:g} to {setup.end:g}, so it makes one "
        f"step of {duration:g}. Check that the end time and tau have not changed places, and their units."
    )


CHECK = Check("step-beyond-end", of_setup=find, is_general=True)
