"""Travelling waves. All but `collision` solve the equations of `model` exactly, for its ε and its cubic term."""

import math
from typing import Any

import numpy as np

from zakfast.errors import checks
from zakfast.errors.findings import warn
from zakfast.errors.keywords import suggests_keywords
from zakfast.model import Model, require_model
from zakfast.space.grid import Grid, require_grid
from zakfast.space.state import BYTES_A_POINT, State


def _coupling(speed: float, model: Model, remedy: str) -> tuple[float, float]:
    """The depth in u = −depth |E|² of a wave of this `speed`, and the strength of the cubic term that E then feels."""
    if abs(model.epsilon * speed) >= 1:
        raise ValueError(f"a soliton must be slower than sound ({1 / model.epsilon:g}), not {speed:g}: {remedy}")
    depth = 1 / (1 - (model.epsilon * speed) ** 2)
    if depth + model.cubic <= 0:
        raise ValueError(f"there is no soliton at this speed unless cubic is above {-depth:g}")
    return depth, depth + model.cubic


def _of_model(state: State, model: Model | None) -> State:
    """The wave `state`, which then remembers its model. A warning says if it has moved by other equations."""
    if model is not None and model.relations and state.t != 0:
        warn(
            "inexact-wave",
            f"this wave ignores {' and '.join(model.relations)}, so at t = {state.t:g} it is no solution of the model. "
            "Take it at t = 0, and solve from there.",
        )
    state.model = model
    return state


def _sech(y: Any) -> Any:
    """1/cosh(y), in a form that cannot overflow."""
    decay = np.exp(-abs(y))
    return 2 * decay / (1 + decay**2)


def _pulse(grid: Grid, B: float, C: float, position: float, t: float, model: Model) -> tuple[Any, Any, Any]:
    depth, strength = _coupling(C, model, "use a smaller C")
    side = grid.length[0]
    x = grid.x[0] - position
    x = x - side * np.floor((x - C * t) / side + 0.5)  # the nearest periodic image
    y = B * (x - C * t)
    a = B * math.sqrt(2 / strength) * _sech(y)
    u = -depth * a**2
    return a * np.exp(1j * (C * x / 2 - (C**2 / 4 - B**2) * t)), u, 2 * B * C * np.tanh(y) * u


@suggests_keywords
def soliton(
    grid: Grid, B: float = 0.5, C: float = 0.15, position: Any = None, *, t: float = 0.0, model: Model | None = None
) -> State:
    """The sech soliton along the first axis.

    It is an exact solution on the whole line. In a box, its error is about its size half a box from the peak.

    Parameters
    ----------
    grid : Grid
        The grid to fill. Lengths and times are in the model's units.
    B : float, default 0.5
        The inverse of its width.
    C : float, default 0.15
        Its speed, below that of sound.
    position : float, optional
        The position of its peak at t = 0. The default is the middle of the box.
    t : float, default 0
        The time at which to take the solution.
    model : Model, optional
        Its `epsilon` and `cubic` shape the wave.

    Returns
    -------
    State
        The initial data.

    Examples
    --------
    >>> round(zf.mass(zf.initial.soliton(zf.Grid(512, 100.0), B=1.0, C=0.0)), 9)
    4.0
    """
    where = require_grid(grid).center[0] if position is None else checks.number("position", position)
    B, C, t = checks.positive("B", B), checks.number("C", C), checks.number("t", t)
    state = State(grid, *_pulse(grid, B, C, where, t, require_model(model)), t)
    return _of_model(state, model)


@suggests_keywords
def collision(
    grid: Grid, B: Any = 0.5, C: Any = (0.5, -0.5), position: Any = None, *, model: Model | None = None
) -> State:
    """The sum of two solitons along the first axis.

    Parameters
    ----------
    grid : Grid
        The grid to fill. Lengths and times are in the model's units.
    B, C : float or pair of float
        The inverse width and the speed of each, as in `soliton`.
    position : pair of float, optional
        The positions of the two peaks. By default they are half a box apart.
    model : Model, optional
        Its `epsilon` and `cubic` shape the waves.

    Returns
    -------
    State
        The initial data.

    Examples
    --------
    >>> round(zf.mass(zf.initial.collision(zf.Grid(512, 100.0), B=1.0, C=(0.5, -0.5))), 6)
    6.0
    """
    middle, quarter = require_grid(grid).center[0], grid.length[0] / 4
    places: Any = (middle - quarter, middle + quarter) if position is None else position
    widths = checks.each_axis("B", B, 2, checks.positive, "solitons")
    speeds = checks.each_axis("C", C, 2, checks.number, "solitons")
    places = checks.each_axis("position", places, 2, checks.number, "solitons")
    first, second = (_pulse(grid, widths[n], speeds[n], places[n], 0.0, require_model(model)) for n in (0, 1))
    state = State(grid, *(a + b for a, b in zip(first, second, strict=True)))
    return _of_model(state, model)


def _lattice_wave(grid: Grid, what: str, numbers: Any) -> tuple[Any, float]:
    """k·x and |k|, for so many periods along each axis; a single number is for the first axis."""
    if not np.iterable(numbers):
        numbers = [numbers] + [0] * (grid.ndim - 1)
    periods = checks.each_axis(what, numbers, grid.ndim, checks.whole)
    k = [2 * math.pi * n / side for n, side in zip(periods, grid.length, strict=True)]
    grid.require_memory(BYTES_A_POINT * (4 if all(periods) else 1))
    return sum((q * x for q, x in zip(k, grid.x, strict=True) if q), np.zeros(())), math.hypot(*k)


@suggests_keywords
def periodic_soliton(
    grid: Grid,
    A: float = 1.0,
    winding: int = 1,
    u0: float = 0.0,
    direction: Any = 1,
    *,
    t: float = 0.0,
    model: Model | None = None,
) -> State:
    """The dn wave of Payne, Nicholson and Downie (1983), which is exact on the box.

    Parameters
    ----------
    grid : Grid
        The grid to fill. Lengths and times are in the model's units.
    A : float, default 1
        Its height.
    winding : int, default 1
        With L between its peaks, its speed is 4π winding / L, which must be below that of sound.
    u0 : float, default 0
        A constant that is added to u.
    direction : int or sequence of int, default 1
        The number of its peaks along each axis; a single number is for the first axis.
    t : float, default 0
        The time at which to take the solution.
    model : Model, optional
        Its `epsilon` and `cubic` shape the wave.

    Returns
    -------
    State
        The initial data.

    Examples
    --------
    >>> wave = zf.initial.periodic_soliton(zf.Grid((64, 64), 24.0), A=0.3, direction=(1, 1))
    >>> round(float(abs(wave.E).max()), 9)
    0.3
    """
    from scipy import optimize, special

    A, u0, t = checks.positive("A", A), checks.number("u0", u0), checks.number("t", t)
    angle, k = _lattice_wave(require_grid(grid), "direction", direction)
    if not k:
        raise ValueError("direction must not be zero on every axis")
    s, period, c = angle / k, 2 * math.pi / k, 2 * k * checks.whole("winding", winding)
    depth, strength = _coupling(c, require_model(model), "use a longer box or a smaller winding")
    kappa = A * math.sqrt(strength / 2)
    if (quarter := kappa * period / 2) <= math.pi / 2:
        raise ValueError(
            f"this box has no periodic soliton as low as A = {A:g}: use A above {A * math.pi / 2 / quarter:.4g}"
        )
    # dn is a row of sech pulses. That form needs only K′ = K(1 − m), and so keeps its digits as m nears 1.
    p = 0.0
    if quarter < 300:
        p = math.exp(optimize.brentq(lambda q: special.ellipkm1(math.exp(q)) - quarter, -700, 0, xtol=1e-15))
    scale = math.pi / 2 / special.ellipk(p)
    y = kappa * ((s - c * t + period / 2) % period - period / 2)
    a, slope = np.zeros(y.shape), np.zeros(y.shape)
    images = math.ceil(20 / (scale * quarter))
    for n in range(-images, images + 1):
        z = scale * (y - 2 * n * quarter)
        pulse = A * scale * _sech(z)
        a += pulse
        slope -= kappa * scale * pulse * np.tanh(z)
    omega = c**2 / 4 + u0 - kappa**2 * (1 + p)
    state = State(grid, a * np.exp(1j * (c * s / 2 - omega * t)), u0 - depth * a**2, 2 * c * depth * a * slope, t)
    return _of_model(state, model)


@suggests_keywords
def plane_wave(
    grid: Grid, A: float = 1.0, mode: Any = 1, u0: float = 0.0, *, t: float = 0.0, model: Model | None = None
) -> State:
    """E = A exp(i(k·x − ωt)) on a level u, which is an exact solution.

    Parameters
    ----------
    grid : Grid
        The grid to fill. Lengths and times are in the model's units.
    A : float, default 1
        Its amplitude.
    mode : int or sequence of int, default 1
        The number of its periods along each axis; a single number is for the first axis.
    u0 : float, default 0
        The level of u.
    t : float, default 0
        The time at which to take the solution.
    model : Model, optional
        Its `epsilon` and `cubic` shape the wave.

    Returns
    -------
    State
        The initial data.

    Examples
    --------
    >>> wave = zf.initial.plane_wave(zf.Grid(8), mode=2, t=np.pi / 4)
    >>> np.allclose(wave.E[0], -1)
    True
    """
    A, u0, t = checks.number("A", A), checks.number("u0", u0), checks.number("t", t)
    angle, k = _lattice_wave(require_grid(grid), "mode", mode)
    state = State(grid, A * np.exp(1j * (angle - (k**2 + u0 - require_model(model).cubic * A**2) * t)), u0, 0, t)
    return _of_model(state, model)
