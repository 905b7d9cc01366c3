"""The envelope has a jump or a kink that `jumps` does not list."""

import numpy as np

from zakfast.checks.check import Check
from zakfast.checks.evidence import Observation
from zakfast.checks.in_time.times import in_words, is_within_a_step
from zakfast.model.terms.drives.jumps import COARSEST, slack

HARMLESS_KINK = 1e-7  # times the drive's amplitude: a rough bound of what one kink adds to ∫a dt


def find(now: Observation) -> str | None:
    """Automatic steps land on a kink that they find, and a one-step scheme may step up to one, at no loss."""
    sides, begin, end = now.stepper.sides, now.memory.jumps_checked_until, now.t
    if sides is None or end <= begin:
        return None
    envelope, scheme = sides.envelope, now.options.scheme
    tau = COARSEST if now.options.tol else now.options.tau
    assert tau is not None
    times = envelope.unlisted(max(begin - 5 * slack(begin), sides.start), end, tau)
    if not len(times):
        return None
    jumps, kinks = envelope.mismatch(times, tau)
    if jumps.any():
        return (
            f"the envelope jumps at {in_words(times[jumps > 0][0], now)}, which jumps does not list, so the "
            "result may be inaccurate. List every time at which the envelope is not smooth."
        )
    if now.options.tol:
        return None
    sizes = np.maximum(abs(envelope.at(times - tau, -1)), abs(envelope.at(times + tau, +1)))
    matters = (kinks * sizes * tau > HARMLESS_KINK) & (is_within_a_step(now, times) | bool(scheme.history))
    if not matters.any():
        return None
    return (
        f"the envelope has a kink at {in_words(times[matters][0], now)}, which jumps does not list, so "
        f"{scheme.name} loses its order there. List every time at which the envelope is not smooth."
    )


CHECK = Check("unlisted-jump", of_solution=find, yields_to=("straddled-jump", "short-pulse"))
