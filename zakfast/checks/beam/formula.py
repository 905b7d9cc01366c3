"""The beam is outside the range of quasilinear theory."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.model.plasma.beam_growth import why_formula_fails


def find(setup: Setup) -> str | None:
    model = setup.options.model
    return why_formula_fails(model.plasma, model.beam) if model.beam and model.plasma else None


CHECK = Check("beam-formula", of_setup=find)
