"""Thermal noise balances a damping, and so adds nothing without one."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.model.arguments import THERMAL
from zakfast.model.terms.noise import Noise


def find(setup: Setup) -> str | None:
    found = [
        f'{term.name()} = "thermal" adds nothing, since it balances damping_{term.wave}: give that too.'
        for term in setup.system.terms_of(Noise)
        if term.value == THERMAL and getattr(term.model, f"damping_{term.wave}") is None
    ]
    return " ".join(found) or None


CHECK = Check("idle-noise", of_setup=find)
