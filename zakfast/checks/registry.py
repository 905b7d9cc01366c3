"""All checks, and the rule by which one finding hides another."""

from collections.abc import Collection

from zakfast.checks.beam import dispersion, electrons_of_start, formula, pile_up, resolution, twice
from zakfast.checks.beam import long_step as long_step_for_beam
from zakfast.checks.check import Check
from zakfast.checks.grid import (
    aliased_formula,
    box_without_light,
    coarse_grid,
    dealiased_start,
    dealiased_term,
    not_periodic,
)
from zakfast.checks.in_time import fast_forcing, lost_phase, short_pulse, straddled_jump, unlisted_jump
from zakfast.checks.records import aliased_records, late_record
from zakfast.checks.scheme import lost_ripple, magnified_rounding, resonant_step, rounding_adds_up, unit_of_length
from zakfast.checks.step import drift, energy_not_conserved, long_step, mass_doubled, step_beyond_end, strong_absorber
from zakfast.checks.terms import idle_noise, no_seed, transverse_source, transverse_start

# A cause comes before its symptoms, which yield to it.
CHECKS = tuple(
    module.CHECK
    for module in (
        step_beyond_end, unit_of_length, magnified_rounding, strong_absorber,
        transverse_start, transverse_source, idle_noise,
        resolution, formula, twice, dispersion, electrons_of_start,
        not_periodic, dealiased_term, aliased_formula, dealiased_start, box_without_light,
        unlisted_jump, straddled_jump, short_pulse, lost_phase,
        long_step_for_beam, mass_doubled, fast_forcing, long_step, resonant_step, rounding_adds_up, lost_ripple,
        coarse_grid, energy_not_conserved, drift, pile_up, no_seed,
        late_record, aliased_records,
    )
)  # fmt: skip


def is_open(check: Check, given: Collection[str]) -> bool:
    """Whether `check` still has something to add, after the findings with the codes `given`."""
    return check.code not in given and not any(code in given for code in check.yields_to)
