"""The exchange between a beam's electrons and the modes of E, in compiled code. It surrounds each step:

    before    multiply |Ê_j|² by exp(τ g_j), with g from the present F
    the step  all other terms, and Landau damping among them
    after     multiply |Ê_j|² by exp(τ g_j), with g from the new F

The new F has paid for both gains, and has received what Landau damping took. So it depends on the second gain, which
Newton's method finds. The whole is of order 2. The electrons only move between cells, and by
just what the modes gain, so number, energy and momentum are conserved however well Newton's method has converged.

Strong waves make the diffusion stiff, and the trapezoidal rule then flips an error in g at every step. If other terms
change a mode between its two gains, that error would grow. So a share of the weight shifts from the old g to the new.
The share is in proportion to that change, which is O(τ), so the order stays.
"""

import math
from typing import TYPE_CHECKING, Any

import numba
import numpy as np

from zakfast.engine.compiler.compiling import inner
from zakfast.engine.compiler.intrinsics import numbers
from zakfast.equations.phi import phi
from zakfast.model.parameters import Array

if TYPE_CHECKING:
    from zakfast.model.terms.beam import RelaxingBeam

# The data start with these notes: two sums, two peaks and a count, over all steps.
GAINED, LOST, PEAK_GROWTH, PEAK_CHANGE, FAILURES = range(NOTES := 5)
# Rows follow. An entry belongs to a cell, or to the face above it.
F, FRESH, RENEWED, WIDTH, PER_WIDTH, NEGLIGIBLE = range(6)
SLOPE, TRANSFER, ABSORBED_BEFORE, ABSORBED_AFTER, EMITTED = range(6, 11)
# These only last through a step. In the last two, an entry belongs to the face below a cell.
EXPONENT, DEFERRED, NEW_SLOPE, OWED, POWER, FACTOR, NEW_F = range(11, 18)
DIAGONAL, UPPER, CORRECTION, FLUX, STIFFNESS = range(18, ROWS := 23)
# `before` defers the rest of a larger exponent to `after`. At a steep edge of F the two nearly cancel, and the other
# terms would otherwise act on a wave that is far too large.
LARGEST_BEFORE = 1.0
SHIFT = 4.0  # of the weight, per relative change of |Ê|²; 0.5 suits steady decay, but not turbulence
TOLERANCE = 1e-6  # of τg, for the residual that Newton's last correction leaves
MOST_ITERATIONS = 200


def new_data(faces: int) -> tuple[Array, Array, Array]:
    """The data of `before` and `after`, and views of its notes and of its rows."""
    data = np.zeros(NOTES + ROWS * (faces + 2))
    return data, data[:NOTES], data[NOTES:].reshape(ROWS, -1)


def set_step(rows: Array, term: "RelaxingBeam", tau: float) -> None:
    """Write the rows that depend on the model and on τ."""
    cells, path = term.cells, term.value.path or math.inf
    renewal = abs(cells.v) / path * (tau / term.model.plasma.s)
    of_cells = {FRESH: cells.fresh, RENEWED: -np.expm1(-renewal), PER_WIDTH: phi(-renewal)[1].real / cells.widths}
    of_cells[WIDTH] = cells.widths
    of_cells[NEGLIGIBLE] = 0.01 * cells.maxwellian(cells.v)  # a change of F that says nothing about the step
    # The weight of the step's start in the mean of |Ê|², which is exact for free decay and for a steady mode.
    functions = phi(-2 * tau * abs(term.decay)).real
    first = np.where(term.decay > 0, 1 - functions[2] / functions[1], functions[2] / functions[1])
    landau = tau * cells.landau
    of_faces = {SLOPE: tau * cells.slope, TRANSFER: cells.transfer, EMITTED: 2 * landau * term.thermal_level}
    of_faces |= {ABSORBED_BEFORE: 2 * landau * first, ABSORBED_AFTER: 2 * landau * (1 - first)}
    for row, values in (of_cells | of_faces).items():
        rows[row, : len(values)] = values


@inner
def _views(modes: int, data: int, faces: int) -> Any:
    rows = numba.carray(numbers(data + 8 * NOTES, 0.0), (ROWS, faces + 2))
    return numba.carray(numbers(modes, 0.0), (faces, 2)), numbers(data, 0.0), rows


@inner
def _set_factors(rows: Any, faces: int) -> None:
    """FACTOR = exp(EXPONENT/2) − 1. The series runs on vectors, and is exact to rounding for the usual exponents."""
    exponent, factor = rows[EXPONENT], rows[FACTOR]
    for j in range(faces):
        x = exponent[j] / 2
        tail = 1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320)))
        factor[j] = x + x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * tail)))
    for j in range(faces):
        if abs(exponent[j]) > 0.08:
            factor[j] = math.expm1(exponent[j] / 2)


@inner
def _amplify(E: Any, notes: Any, rows: Any, faces: int) -> None:
    """Multiply the modes, whose |Ê|² is POWER, by 1 + FACTOR."""
    gained = lost = 0.0
    for j in range(faces):
        factor = rows[FACTOR, j]
        gain = rows[POWER, j] * factor * (2 + factor)
        gained += max(gain, 0.0)
        lost += max(-gain, 0.0)
        E[j, 0] += factor * E[j, 0]
        E[j, 1] += factor * E[j, 1]
    notes[GAINED] += gained
    notes[LOST] += lost


@inner
def _try_exponents(rows: Any, faces: int) -> None:
    """Find the NEW_F that follows from EXPONENT. FLUX is the number of electrons that move down through a face."""
    _set_factors(rows, faces)
    flux, stiffness, new_F = rows[FLUX], rows[STIFFNESS], rows[NEW_F]
    for j in range(faces):
        gain = rows[POWER, j] * rows[FACTOR, j] * (2 + rows[FACTOR, j])
        flux[j + 1] = rows[TRANSFER, j] * (rows[OWED, j] + gain)
        stiffness[j + 1] = rows[TRANSFER, j] * (rows[POWER, j] + gain)
    for j in range(faces + 1):
        renewal = rows[RENEWED, j] * (rows[FRESH, j] - rows[F, j])
        new_F[j] = rows[F, j] + (renewal + rows[PER_WIDTH, j] * (flux[j + 1] - flux[j]))


@inner
def _improve_exponents(rows: Any, faces: int) -> float:
    """One iteration of Newton's method, with Thomas's algorithm for its matrix. Estimate the residual left."""
    stiffness, per_width = rows[STIFFNESS], rows[PER_WIDTH]
    upper = correction = largest = 0.0
    for j in range(faces):
        slope = rows[NEW_SLOPE, j]
        lower = slope * per_width[j] * stiffness[j]
        diagonal = rows[DIAGONAL, j] = 1 + slope * (per_width[j] + per_width[j + 1]) * stiffness[j + 1]
        residual = slope * (rows[NEW_F, j + 1] - rows[NEW_F, j]) + rows[DEFERRED, j] - rows[EXPONENT, j]
        inverse = 1 / (diagonal - lower * upper)
        upper = rows[UPPER, j] = slope * per_width[j + 1] * stiffness[j + 2] * inverse
        correction = rows[CORRECTION, j] = (residual + lower * correction) * inverse
    correction = 0.0
    for j in range(faces - 1, -1, -1):
        correction = rows[CORRECTION, j] + rows[UPPER, j] * correction
        largest = max(largest, rows[DIAGONAL, j] * correction**2 / 2)
        exponent, base = rows[EXPONENT, j] + correction, max(rows[EXPONENT, j], 0.0)
        # The gain is exponential, so a large rise above zero would overshoot.
        rows[EXPONENT, j] = exponent if exponent < base + 0.01 else base + math.log1p(exponent - base)
    return largest


@inner
def _note_peaks(notes: Any, rows: Any, faces: int) -> None:
    power = weighted = change = size = 0.0
    for j in range(faces + 1):
        power += rows[POWER, j]
        weighted += rows[POWER, j] * rows[EXPONENT, j] ** 2
        change += rows[WIDTH, j] * max(abs(rows[NEW_F, j] - rows[F, j]) - rows[NEGLIGIBLE, j], 0.0)
        size += rows[WIDTH, j] * max(rows[FRESH, j], abs(rows[F, j]))
    notes[PEAK_GROWTH] = max(notes[PEAK_GROWTH], math.sqrt(weighted / power) if power > 0 else 0.0)
    notes[PEAK_CHANGE] = max(notes[PEAK_CHANGE], change / size if size > 0 else 0.0)


def before(op: int, modes: int, data: int, faces: int) -> None:
    """A hook. OWED is the |Ê|² that the electrons have given, less what they have received."""
    E, notes, rows = _views(modes, data, faces)
    for j in range(faces):
        exponent = rows[SLOPE, j] * (rows[F, j + 1] - rows[F, j])
        rows[EXPONENT, j] = min(max(exponent, -LARGEST_BEFORE), LARGEST_BEFORE)
        rows[DEFERRED, j] = exponent - rows[EXPONENT, j]
        rows[POWER, j] = E[j, 0] ** 2 + E[j, 1] ** 2
    _set_factors(rows, faces)
    _amplify(E, notes, rows, faces)
    for j in range(faces):
        gain = rows[POWER, j] * rows[FACTOR, j] * (2 + rows[FACTOR, j])
        rows[OWED, j] = gain + rows[EMITTED, j] - rows[ABSORBED_BEFORE, j] * (rows[POWER, j] + gain)


def after(op: int, modes: int, data: int, faces: int) -> None:
    """A hook. The exponents of `before` are the first guess."""
    E, notes, rows = _views(modes, data, faces)
    for j in range(faces):
        power = E[j, 0] ** 2 + E[j, 1] ** 2
        rows[OWED, j] -= rows[ABSORBED_AFTER, j] * power
        by_others = SHIFT * abs(rows[POWER, j] + rows[OWED, j] - power)
        shift = by_others / max(max(power, by_others), 1e-300)
        rows[DEFERRED, j] -= shift * (rows[EXPONENT, j] + rows[DEFERRED, j])
        rows[NEW_SLOPE, j] = (1 + shift) * rows[SLOPE, j]
        rows[POWER, j] = power
    residual = math.inf
    for _ in range(MOST_ITERATIONS):
        _try_exponents(rows, faces)
        if residual <= TOLERANCE:
            break
        residual = _improve_exponents(rows, faces)
    else:
        notes[FAILURES] += 1
    _amplify(E, notes, rows, faces)
    _note_peaks(notes, rows, faces)
    for j in range(faces + 1):
        rows[F, j] = rows[NEW_F, j]
