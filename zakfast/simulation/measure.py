"""A row of diagnostics, summed block by block from the engine's own arrays, in double precision."""

import cmath
import math

import numpy as np

from zakfast.diagnostics import NEAR_CUTOFF, Power, has_mean, potential_energy, squared, wave_sums
from zakfast.signals import uninterrupted
from zakfast.simulation.integrator import Integrator
from zakfast.simulation.stepper import Stepper

BALANCE = ("power_in", "power_out", "mass_in", "mass_out", "power_sound")


def _on_points(stepper: Stepper) -> tuple[float, float, float]:
    """The mean potential energy, the largest ρ and the least u."""
    total, peak, least = 0.0, 0.0, math.inf
    for (_, E), (_, u) in zip(stepper.look("E").points(), stepper.look("u").points(), strict=True):
        rho = squared(E)
        total += potential_energy(rho, u.astype(float, copy=False), stepper.options.model)
        peak, least = max(peak, rho.max()), min(least, u.min())
    ranks = stepper.grid.ranks
    peak, depth = ranks.max([peak, -least])
    return ranks.sum(total) / stepper.grid.size, peak, -depth


def _of_E(stepper: Stepper, t: float) -> list[float]:
    """Sums of |Ê|² times 1, k², the tail, growth and damping; the pump's power; the momenta."""
    engine, model = stepper.engine, stepper.options.model
    sums = np.zeros(6 + engine.layout.ndim)
    pumps = engine.modes(engine.kept["Pump_hat"]) if model.pump is not None else None
    for modes, re, im in engine.modes(stepper.look("E_hat")):
        power = squared(re) + squared(im)
        outer = ~modes.below(NEAR_CUTOFF * stepper.options.cutoff)
        sums[:3] += power.sum(), np.sum(modes.k2 * power), np.sum(outer * power)
        if model.damping_E is not None:
            loss = 2 * model.rate("damping_E", modes.k2) * power
            sums[3:5] += -loss[loss < 0].sum(), loss[loss > 0].sum()
        if pumps:
            _, f_re, f_im = next(pumps)
            overlap = np.sum((re - 1j * im) * (f_re + 1j * f_im), dtype=complex)
            sums[5] += 2 * (overlap * cmath.exp(-1j * model.pump_frequency * t)).imag
        sums[6:] += [np.sum(k * power) for k in modes.k]
    return stepper.grid.ranks.sum(sums).tolist()


def _of_wave(stepper: Stepper) -> list[float]:
    """The three `wave_sums`, Σ|û|², its tail, the damping of sound, and the momenta ∫uV for u_t = −∇·V."""
    engine, model = stepper.engine, stepper.options.model
    sums = np.zeros(6 + engine.layout.ndim)
    blocks = zip(engine.modes(stepper.look("u_hat")), engine.modes(stepper.look("v_hat")), strict=True)
    for (modes, u_re, u_im), (_, v_re, v_im) in blocks:
        sums[:3] += wave_sums([Power(modes.weight * (squared(v_re) + squared(v_im)), modes.k2)])
        power = modes.weight * (squared(u_re) + squared(u_im))
        sums[3:5] += power.sum(), np.sum(~modes.below(NEAR_CUTOFF * stepper.options.cutoff) * power)
        inverse = modes.weight / np.where(modes.k2 > 0, modes.k2, np.inf)
        if model.damping_u is not None:
            sums[5] += 2 * np.sum(model.rate("damping_u", modes.k2) * inverse * (squared(v_re) + squared(v_im)))
        flux = inverse * (u_im * v_re - u_re * v_im)
        sums[6:] += [np.sum(k * flux) for k in modes.k]
    return stepper.grid.ranks.sum(sums).tolist()


def is_focused(stepper: Stepper) -> bool:
    """Whether E is a peak that its own well holds together along two axes or more, as in a collapse.

    A beam or a pump also moves E to large k, and a 1D solution cannot collapse.
    """
    engine = stepper.engine
    if engine.layout.ndim == 1:
        return False
    sums = np.zeros(1 + engine.layout.ndim)
    for modes, re, im in engine.modes(stepper.look("E_hat")):
        power = squared(re) + squared(im)
        sums += [power.sum(), *(np.sum(k * k * power) for k in modes.k)]
    mean, *gradients = stepper.grid.ranks.sum(sums)
    *_, second, first = sorted(gradients)
    peak = _on_points(stepper)[1]
    depth = peak * (1 + max(stepper.options.model.cubic, 0))
    return bool(second > 0.05 * first and peak > 16 * mean and depth * mean > 0.25 * first)


def measure(integrator: Integrator) -> tuple[dict[str, float], bool]:
    """The row, and whether ut has a mean, so that the energy is not conserved."""
    integrator.require_sound()
    stepper, model, volume = integrator.stepper, integrator.options.model, integrator.grid.volume
    with uninterrupted():
        stepper.look("E")
    with np.errstate(all="ignore"):
        potential, peak, least = _on_points(stepper)
        mass, gradient, tail_E, growth, loss, pumped, *momentum_E = _of_E(stepper, integrator.t)
        sound, mean, size, size_u, tail_u, sound_loss, *momentum_u = _of_wave(stepper)
    row = {
        "t": integrator.t,
        "step": integrator.steps,
        "mass": volume * mass,
        "energy": volume * (gradient + float(potential) + 0.5 * model.epsilon**2 * sound),
    }
    row |= {f"momentum_{name}": 0.0 for name in "xyz"[: integrator.grid.ndim]}
    for axis, of_E, of_u in zip(stepper.engine.layout.axes, momentum_E, momentum_u, strict=True):
        row[f"momentum_{'xyz'[axis]}"] = volume * (of_E + model.epsilon**2 * of_u)
    # ρ joins the scale of u, or a u of mere rounding errors would look unresolved.
    tail = max(tail_E / (mass or 1), tail_u / (size_u + mass * mass or 1))
    row |= {"max_abs_E": math.sqrt(peak), "min_u": float(least), "tail": tail}
    if not model.is_conservative:
        totals = stepper.running_totals
        so_far = totals.get("mass_in", 0.0), totals.get("mass_out", 0.0)
        values = (pumped + growth, loss, *so_far, model.epsilon**2 * sound_loss)
        row |= {name: volume * value for name, value in zip(BALANCE, values, strict=True)}
    if not all(map(math.isfinite, row.values())):
        raise integrator.overflow()
    return row, has_mean(np.array([sound, mean, size]))
