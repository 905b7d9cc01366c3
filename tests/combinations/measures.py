"""Norms and diagnostics of the modes y of `Equations`, from the formulas of the manual."""

import numpy as np

PARTS = ("E", "the ripple of E", "sound")


def weights(equations):
    """Of |Ê|², |û|² and |v̂|² in the energy space H¹ × L² × H⁻¹, in which `tol` is defined."""
    B2 = np.where(equations.B2 > 0, equations.B2, 1)
    return 1 + equations.k2, np.ones_like(B2), equations.model.epsilon**2 / B2


def sizes(equations, y):
    """The norms of the `PARTS`, as [..., part]. The ripple is E without its mean."""
    on_E, on_u, on_v = weights(equations)
    power = y.real**2 + y.imag**2
    E = on_E * power[..., :-2, :].sum(-2)
    sound = on_u * power[..., -2, :] + on_v * power[..., -1, :]
    return np.sqrt(np.stack([E.sum(-1), E[..., 1:].sum(-1), sound.sum(-1)], axis=-1))


def sources(size):
    """For each of the `PARTS` with this `size`, the size of the numbers whose rounding errors reach it."""
    return np.array([size[0], size[0], size[0] ** 2 + size[2]])


def _share_of_cutoff(equations):
    """For each mode, the largest |k| on any axis, relative to the Nyquist wavenumber."""
    return np.max([abs(k) * dx / np.pi for k, dx in zip(equations.k, equations.grid.dx, strict=True)], axis=0)


def short_share(equations, y):
    """The share of the mass in waves that have at most four points per wavelength."""
    power = (abs(y[:-2]) ** 2).sum(0)
    return power[_share_of_cutoff(equations) > 0.499].sum() / power.sum()


def power_out(equations, y):
    E_hat = y[..., :-2, :]
    along = equations.along(E_hat)
    rate = np.maximum(equations.damping_E, 0) + np.maximum(-equations.growth, 0)
    damped = rate * abs(along) ** 2 + equations.damping_T * abs(E_hat - along) ** 2
    absorbed = equations.absorber * abs(equations.to_points(E_hat)) ** 2 / equations.grid.size
    return 2 * equations.grid.volume * (damped + absorbed).sum((-2, -1))


def diagnostics(equations, t, y):
    """The columns of diagnostics.csv that follow from one state. Each is a list of the terms that it sums."""
    model, volume = equations.model, equations.grid.volume
    E_hat, u_hat, v_hat = y[:-2], y[-2], y[-1]
    *E, u, _ = equations.to_points(y)
    rho, u = (np.abs(E) ** 2).sum(0), u.real
    power = (abs(E_hat) ** 2).sum(0)
    light = (abs(E_hat - equations.along(E_hat)) ** 2).sum(0)
    inverse_C = 1 / np.where(equations.C != 0, equations.C, np.inf)
    stiffness = np.where(equations.C != 0, equations.B2 * inverse_C, 1)
    flow = model.epsilon**2 * inverse_C * abs(v_hat) ** 2
    gain = 2 * volume * (E_hat.conj() * (equations.L(y) + equations.N(t, y))[:-2]).real
    if model.clamp is not None:
        gain[:, 0] = volume * abs(E_hat[:, 0]) ** 2 * equations.envelope.growth(t) if equations.envelope else 0
    columns = {
        "mass": volume * power,
        "energy": volume
        * np.r_[
            equations.A * (power - light) + (model.alpha or 0) * equations.k2 * light,
            (stiffness * abs(u_hat) ** 2 + flow) / 2,
            (u + equations.background - model.cubic * rho / 2) * rho / rho.size,
        ],
        "max_abs_E": [np.sqrt(rho.max())],
        "min_u": [u.min()],
        "transverse_share": light / power.sum(),
        "power_in": np.r_[gain.ravel(), power_out(equations, y)],
        "power_out": [power_out(equations, y)],
        "power_sound": 2 * volume * equations.damping_u * flow,
    }
    if model.noise_E is not None:
        del columns["power_in"]  # it includes the mean supply of the noise, which is not in the equations
    for axis, signed_k, dx in zip("xyz", equations.k, equations.grid.dx, strict=False):
        k = np.where(np.isclose(abs(signed_k) * dx, np.pi), 0, signed_k)  # the Nyquist mode has no direction
        of_sound = model.epsilon**2 * k * inverse_C * (v_hat.conj() * u_hat).imag
        columns[f"momentum_{axis}"] = volume * np.r_[k * power, of_sound]
    return columns
