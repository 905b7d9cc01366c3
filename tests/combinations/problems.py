"""The problem that a draw stands for: its grid, its model and its start.

A new term needs a line in `TERMS`, and its formula in `Equations`. A new kind of data needs a function in `DATA`.
"""

from dataclasses import replace

import numpy as np
from scipy import constants

import zakfast as zf
from tests.beam import plain
from tests.combinations import forcings
from tests.combinations.truth import fastest_frequency
from tests.model.reference import Envelope, Equations

MOST_PHASE = 2e4  # radians of the fastest wave, times the values of E: it bounds the cost of a draw
# What a growing grid may overlook, and the term that each needs.
SEEDS = {"seed of growth": "growth", "seed of decay": "clamp"}
SHORT_WAVES = SEEDS | {"source of E": "forcing_E", "source of u": "forcing_u", "start": None}
SEED, E_FOLDINGS = 1e-5, 9.0  # a seed's size against the amplitude, and its growth during the run


class Problem:
    """The `grid`, `model`, `equations`, `start` and `duration` of a draw. A grid that grows is at its finest here."""

    def __init__(self, draw):
        self.draw = draw
        lengths = [draw.length * (1 + axis / 8) for axis in range(len(draw.shape))]
        self.grid = grid = zf.Grid(draw.max_shape or draw.shape, plain.SMALL.length if draw.beam else lengths)
        self.angles = [2 * np.pi * x / length for x, length in zip(grid.x, grid.length, strict=True)]
        self.carrier = [n // 4 if axis == 0 else n // 6 for axis, n in enumerate(draw.shape)]  # a mode's numbers
        self.carrier_k = 2 * np.pi * np.linalg.norm(np.divide(self.carrier, grid.length))
        self.is_magnetised = draw.magnetised and draw.waves == "zakharov" and draw.field != "electromagnetic"
        self._build(draw.duration)
        affordable = MOST_PHASE / (grid.size * draw.components) / fastest_frequency(self.equations)
        if draw.steps == "fine" and draw.order == 1:
            affordable = min(affordable, 1)  # a longer run is right only with millions of steps
        self._build(min(draw.duration, float(f"{affordable:.2g}")))

    def _build(self, duration):
        """Jumps, pulses and the growth of seeds are fitted to the `duration`."""
        draw, self.duration, self.random = self.draw, duration, np.random.default_rng(self.draw.seed)
        self.short_k = self._short_k() if draw.short_wave else []
        self.forces = {}  # the forcings and the envelope, as functions for `Equations`
        arguments = {"epsilon": draw.epsilon, "field": draw.field, "alpha": draw.alpha} | WAVES[draw.waves]
        arguments |= self._variation_in_time()
        if self.is_magnetised:
            arguments["dispersion_E"] = PLASMA.magnetised(*B)
        for name in draw.terms:
            arguments |= TERMS[name](self)
        if draw.beam:
            arguments |= _relaxing_beam(self, arguments.get("damping_E", lambda k: 0))
        self.model = zf.Model(**arguments)
        self.equations = self.equations_of(self.model, self.grid)
        self.start = self._start()

    def _short_k(self):
        """The wave vector of the short wave. An array can hold only the shortest wave of the first grid."""
        sides = list(zip(self.draw.shape, self.grid.shape, strict=True))
        numbers = [(n - 1) // 2 for n, _ in sides]
        if self.draw.has_formulas or self.draw.short_wave.startswith("source"):
            # The sine of the first vanishes on the first grid, and that of the second looks like a longer wave.
            numbers = self.one_of([n // 2 for n, _ in sides], [(most - 1) // 3 for _, most in sides])
        return [2 * np.pi * j / length for j, length in zip(numbers, self.grid.length, strict=True)]

    def _variation_in_time(self):
        """The envelope and the jumps, as arguments of Model. Steps that divide `jump_spacing` land on all jumps."""
        draw, arguments, self.pulse, self.jump_spacing = self.draw, {}, None, None
        if draw.envelope or draw.pulse:
            wait = self.duration / self.one_of(2.2, 2, 3.3)  # 2.2 is the resume
        if draw.envelope:
            self.forces["envelope"] = Envelope(draw.start + wait if draw.envelope == "jump" else np.inf)
            arguments = self.forces["envelope"].arguments()
            self.jump_spacing = wait if draw.envelope == "jump" else None
        if draw.pulse:
            self.pulse = forcings.Pulse(draw.pulse, draw.start + wait, wait / self.one_of(4, 30, 300))
            if self.pulse.jumps:
                self.jump_spacing = self.pulse.width if draw.pulse == "rectangle" else wait
            if self.pulse.jumps and draw.lists_jumps:
                arguments["jumps"] = self.pulse.jumps  # the last is that of the envelope too
        return arguments

    def equations_of(self, model, grid):
        if self.is_magnetised:
            model = replace(model, dispersion_E=upper_hybrid)
        return Equations(grid, model, self.draw.components, self.draw.dealias, **self.forces)

    def _start(self):
        draw, equations = self.draw, self.equations
        E, u, v = resonant_waves(self) if draw.beam else DATA[draw.data](self)
        y = equations.from_state(zf.State(self.grid, E, u, v))
        if draw.max_shape:
            for k, n, length in zip(equations.k, draw.shape, self.grid.length, strict=True):
                y *= abs(k) * length / np.pi < n - 0.5  # the first grid must hold it
        if draw.short_wave in (*SEEDS, "start"):
            wave = np.prod([np.sin(k * x) for k, x in zip(self.short_k, equations.x, strict=True)], axis=0)
            y[0] += draw.amplitude * (SEED if draw.short_wave in SEEDS else 0.1) * equations.to_modes(wave)
        if not draw.has_light:
            y[:-2] = equations.along(y[:-2])
        return equations.to_state(draw.start, y)

    def one_of(self, *values):
        return values[self.random.integers(len(values))]

    def profile(self):
        """A smooth real function with no mean, whose largest size is 1."""
        waves = [np.cos(j * angle + self.random.uniform(0, 7)) / j**3 for angle in self.angles for j in (1, 2)]
        f = np.broadcast_to(sum(waves), self.grid.shape)
        return f / abs(f).max()

    def complex_profile(self):
        return (self.profile() + 1j * self.profile()) / np.sqrt(2)

    def field(self, component):
        """A value for E, `pump` or `clamp`, from a function that makes one component."""
        if self.draw.field == "scalar":
            return component()
        return tuple(component() / np.sqrt(self.draw.components) for _ in range(self.draw.components))


def smooth(p):
    size = p.draw.amplitude
    return p.field(lambda: size * (0.5 + p.complex_profile())), 0.3 * size * p.profile(), 0.2 * size * p.profile()


def carrier_wave(p):
    wave = p.draw.amplitude * np.exp(1j * sum(j * angle for j, angle in zip(p.carrier, p.angles, strict=True)))
    depth = p.one_of(0, 0.3)
    return p.field(lambda: wave * (1 + depth * p.profile())), p.one_of(0, 0.3) * (1 + p.profile()), 0


def ripple_on_a_pump(p):
    size = 1e-2 if p.draw.precision == "single" else p.one_of(1e-3, 1e-6)
    in_E = p.one_of(0, size)
    short = np.cos(sum(j * angle for j, angle in zip(p.carrier, p.angles, strict=True)))
    return p.field(lambda: p.draw.amplitude + in_E * p.complex_profile()), size * (p.profile() + short), 0


def free_sound(p):
    return smooth(p)[0], p.profile(), 2 * np.pi / p.draw.length / p.draw.epsilon * p.profile()


def slaved_sound(p):
    E = smooth(p)[0]
    return E, -(np.abs(E) ** 2).reshape(-1, *p.grid.shape).sum(0), 0


def given_spectrum(p):
    def power(k):
        return np.exp(-3 * k / p.carrier_k)

    size = p.draw.amplitude**2 / power(np.sqrt(sum(k * k for k in p.grid.k))).sum()
    waves = zf.Model(p.draw.epsilon, field="scalar" if p.draw.field == "scalar" else "electrostatic")
    start = zf.initial.from_spectrum(
        p.grid, lambda k: size * power(k), lambda k: 0.1 * size * power(k), p.draw.seed, model=waves
    )
    E = [*start.E, *[0 * start.u] * (p.draw.components - p.grid.ndim)] if waves.is_vector else start.E
    return np.array(E), start.u, start.ut


DATA = {
    make.__name__: make for make in (smooth, carrier_wave, ripple_on_a_pump, free_sound, slaved_sound, given_spectrum)
}


def resonant_waves(p):
    """For a beam: waves with random phases that reach its resonance, and sound that scatters them."""
    k = p.grid.k[0]
    E_hat = 0.3 * p.draw.amplitude * np.exp(-((k / 22) ** 4) / 2 + 2j * np.pi * p.random.random(k.size))
    return p.field(lambda: np.fft.ifft(E_hat, norm="forward")), p.one_of(1, 40) * p.profile(), 0


# The arguments of Model for other linear waves. The first ones suit every scheme.
SMOOTHING_WAVES = {
    "quantum": {"dispersion_E": lambda k: k**2 + 0.04 * k**4, "dispersion_u": lambda k: np.hypot(k, 0.2 * k**2)},
    "kgs": {"dispersion_u": lambda k: np.hypot(1, k), "coupling": 1},
    "skew": {
        "dispersion_E": lambda kx, ky, kz: 2 + kx**2 + 2 * ky**2 + kz**2 + kx * ky + 0.5 * kx,
        "dispersion_u": lambda k, kx, ky: np.hypot(k, kx + ky),
        "coupling": lambda k, kx, kz: 0.5 * k**2 + 0.2 * kx * kz,
    },
}
WAVES = SMOOTHING_WAVES | {
    "zakharov": {},
    "half wave": {"dispersion_E": lambda k: k - 5, "coupling": lambda k: -(k**2) / (1 + k**2)},
    "hyperbolic": {"dispersion_E": lambda kx, ky: kx**2 - ky**2, "dispersion_u": lambda k: 2 * k},
}


PLASMA, B = zf.Plasma(density=2e11, Te=2000, Ti=1000), np.array([9.4e-6, -4.7e-6, 2.3e-6])


def upper_hybrid(k, kx, ky, kz):
    """The reference's own formula for `PLASMA.magnetised(*B)`."""
    beta = (constants.e / constants.m_e) ** 2 * (B @ B) / (2 * PLASMA.omega_p * PLASMA.s)
    cos2 = (kx * B[0] + ky * B[1] + kz * B[2]) ** 2 / (B @ B) / np.where(k > 0, k**2, 1)
    return k**2 + beta * (k > 0) * (1 - cos2)


def _drive(p):
    """Among the frequencies is the one at which the mean of E decays into the carrier's mode and sound."""
    if p.draw.short_wave == "seed of decay":
        k = np.linalg.norm(p.short_k)
        return {"pump_frequency": k**2 + k / p.draw.epsilon}
    return {"pump_frequency": p.one_of(0.0, 1.3, -4.0, p.carrier_k**2 + p.carrier_k / p.draw.epsilon)}


def _clamp(p):
    size = p.draw.amplitude
    if p.draw.short_wave == "seed of decay":  # which grows at the rate size √(k/2ε)
        size = min(2, E_FOLDINGS / p.duration / np.sqrt(np.linalg.norm(p.short_k) / 2 / p.draw.epsilon))
    return {"clamp": p.field(lambda: size * p.one_of(1, 1, 0.6 - 0.8j))} | _drive(p)


def _pump(p):
    size = p.draw.amplitude * p.one_of(0.3, 1e-4)
    mean = 0 if "clamp" in p.draw.terms else p.one_of(0, 0.3 * p.draw.amplitude)
    return {"pump": p.field(lambda: mean + size * p.complex_profile())} | _drive(p)


def _rate(p, *sizes):
    """A function of |k|: a constant, or one that is steep enough to be stiff."""
    size, power = p.one_of(*sizes), p.one_of(0, 1, 2)
    return lambda k: size * (k / p.carrier_k) ** power


def _growth(p):
    if p.draw.short_wave == "seed of growth":
        rate, peak, width = E_FOLDINGS / p.duration, p.short_k[0], np.pi / p.grid.length[0]
        return {"growth": lambda *k: rate * np.exp(-(((k[0] - peak) / width) ** 2))}
    return {"growth": lambda *k: 0.3 * np.exp(-((k[0] - p.carrier_k) ** 2)) + 0.05 * np.tanh(k[-1])}


def _relaxing_beam(p, collisions):
    """The beam is narrow enough to have cells in one direction only, as the reference has."""
    beam = zf.Beam(p.one_of(7e-4, 1e-4), p.one_of(2e6, -2e6), 3.1e5, path=p.one_of(None, 20))
    return {"beam": beam, "plasma": plain.PLASMA, "damping_E": lambda k: plain.PLASMA.landau_E(k) + collisions(k)}


# For each term, the arguments of Model that it adds to the Problem p.
TERMS = {
    "background": lambda p: {"background": p.one_of(0, 0.1, 3) + p.one_of(0.1, 1) * p.profile()},
    "clamp": _clamp,
    "pump": _pump,
    "cubic": lambda p: {"cubic": p.one_of(0.5, -1.0)},
    "damping_E": lambda p: {"damping_E": _rate(p, 0.05, 1)},
    "damping_u": lambda p: {"damping_u": _rate(p, 0.05, 2)},
    "damping_T": lambda p: {"damping_T": _rate(p, 0.05, 1)},
    "growth": _growth,
    "absorber": lambda p: {"absorber": p.one_of(0.05, 1) * (1.1 + p.profile())},
    "forcing_E": forcings.forcing_E,
    "forcing_u": forcings.forcing_u,
    "noise_E": lambda p: {"noise_E": 1e-4 * p.draw.amplitude**2, "seed": p.draw.seed},
    "noise_u": lambda p: {"noise_u": 1e-4 * p.draw.amplitude**2, "seed": p.draw.seed},
}
NOISES = ("noise_E", "noise_u")
