"""Thermal noise balances a damping, and so adds nothing without one."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.model.terms.noise.kicks import THERMAL, Noise


def find(setup: Setup) -> str | None:
    found = [
        f'{term.name()} = "thermal" adds nothing, since it balances damping_{term.wave}: give that too.'
        for term in setup.system.terms_of(Noise)
        if term.value == THERMAL and not term.dampings
    ]
    return " ".join(found) or None


CHECK = Check("idle-noise", of_setup=find)
