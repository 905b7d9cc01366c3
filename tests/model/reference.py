"""The equations with every deterministic term, solved by SciPy. It shares no code with zakfast."""

import numpy as np
from scipy.integrate import solve_ivp

import zakfast as zf


def solved(start, t_end, model):
    grid, axes = start.grid, tuple(range(-start.grid.ndim, 0))
    is_vector, mean = model.field != "scalar", (..., *[0] * grid.ndim)
    fft, ifft = (lambda f, way=way: way(f, axes=axes, norm="forward") for way in (np.fft.fftn, np.fft.ifftn))
    E_hat = fft(start.E if is_vector else start.E[None])
    components = np.broadcast_arrays(*grid.k)
    k = np.sqrt(sum(each**2 for each in components))
    direction = np.array([*components, 0 * k, 0 * k][: len(E_hat)]) / np.where(k > 0, k, 1)

    def along(f_hat):
        return np.where(k > 0, direction * (direction * f_hat).sum(0), f_hat) if is_vector else f_hat

    def value(name, *arguments):
        given = getattr(model, name)
        return given(*arguments) if callable(given) else 0 if given is None else given

    def held(f_hat, t):
        if model.clamp is not None:
            f_hat[mean] = np.multiply(model.clamp, np.exp(-1j * model.pump_frequency * t))
        return f_hat

    pump = np.array([f + 0 * k for f in model.pump]) if isinstance(model.pump, tuple) else value("pump")
    a, b = value("absorber"), value("background")
    longitudinal = -1j * k**2 - value("damping_E", k) + value("growth", *components)
    transverse = -1j * value("alpha") * k**2 - value("damping_T", k)

    def slope(t, y):
        y = y.reshape(-1, *grid.shape)
        E_hat, u, v = held(y[:-2].copy(), t), y[-2].real, y[-1].real
        E = ifft(E_hat)
        rho = (abs(E) ** 2).sum(0)
        N = fft(-1j * (u + b - model.cubic * rho) * E - 1j * pump * np.exp(-1j * model.pump_frequency * t) - a * E)
        N = along(N) if model.field == "electrostatic" else N
        E_t = longitudinal * along(E_hat) + transverse * (E_hat - along(E_hat)) + N
        v_t = ifft(-(k**2) / model.epsilon**2 * fft(u + rho) - 2 * value("damping_u", k) * fft(v)).real - a * v
        return np.ravel([*E_t, v - a * u, v_t])

    first = np.ravel([*(along(E_hat) if model.field == "electrostatic" else E_hat), start.u, start.ut])
    y = solve_ivp(slope, (start.t, t_end), first, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1].reshape(-1, *grid.shape)
    E = ifft(held(y[:-2], t_end))
    return zf.State(grid, E if is_vector else E[0], y[-2].real, y[-1].real, t_end)


def smooth_start(grid, components=0):
    start = zf.initial.random(grid, 0, amplitude=0.2, k_max=1.5)
    others = [zf.initial.random(grid, 0, seed, 0.2, 1.5).E for seed in range(1, 1 + components)]
    return zf.State(grid, tuple(others) or start.E, start.u, start.ut, t=0.4)


def every_term(grid, components=0, **more):
    x, last = grid.x[0], grid.x[-1]
    pump, clamp = 0.3 * np.exp(1j * x), 0.4 - 0.1j
    if components:
        pump, clamp = (pump, 0.2 * np.sin(last), 0)[:components], (clamp, 0.2, 0.1j)[:components]
    terms = {
        "epsilon": 0.7,
        "cubic": 0.5,
        "damping_E": lambda k: 0.05 * k**2 + 0.1,
        "damping_u": lambda k: 0.4 * k,
        "pump": pump,
        "pump_frequency": 1.3,
        "growth": lambda *k: 0.3 * np.exp(-((k[0] - 1) ** 2)) + 0.05 * k[-1],
        "clamp": clamp,
        "background": 0.5 * np.cos(last),
        "absorber": 0.5 + 0.5 * np.cos(x),
    }
    return zf.Model(**terms | more)
