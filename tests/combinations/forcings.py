"""The forcings of a Problem `p`: each as a formula for zakfast, and as a plain function for the reference."""

import numpy as np

PULSES = ("gaussian", "rectangle", "switch")


class Pulse:
    """A factor of the sources that depends on time alone.

    A "gaussian" peaks at `time`, and a "rectangle" ends there. Their areas are about 1, whatever their `width`.
    A "switch" is 0 until `time`, and then 1. At a jump itself the factor has the earlier value, unless `inside` is
    set to a time of the side that is wanted.
    """

    def __init__(self, kind, time, width):
        self.kind, self.time, self.width, self.inside = kind, time, width, None
        self.jumps = {"gaussian": [], "rectangle": [time - width, time], "switch": [time]}[kind]
        self.stops = self.jumps or [time - 6 * width, time, time + 6 * width]  # the reference must not pass these
        self.frequency = 0 if kind == "switch" else 3 / width

    def __call__(self, t):
        if self.kind == "gaussian":
            return np.exp(-(((t - self.time) / self.width) ** 2)) / self.width
        t = t - 1e-11 if self.inside is None else self.inside
        return 1.0 * (t > self.time) if self.kind == "switch" else (self.jumps[0] < t) * (t <= self.time) / self.width

    def times(self, formula):
        """The text of `formula` multiplied by the factor."""
        return {
            "gaussian": f"exp(-((t - {self.time})/{self.width})^2)/{self.width}*({formula})",
            "rectangle": f"({formula})*(t > {self.time - self.width})*(t <= {self.time})/{self.width}",
            "switch": f"where(t <= {self.time}, 0, {formula})",
        }[self.kind]


def _short_source(p, field):
    """The size of a source beyond the first grid, its shape in space, and the text of that shape."""
    size = p.draw.amplitude * p.one_of(0.3, 0.003) if p.draw.short_wave == f"source of {field}" else 0
    text = "*".join(f"sin({k}*{axis})" for k, axis in zip(p.short_k, "xyz", strict=False))
    return size, lambda x: np.prod([np.sin(k * each) for k, each in zip(p.short_k, x, strict=True)], axis=0), text


def forcing_E(p):
    """A travelling source, a nonlinear damping, and a potential that depends on u. A pulse also turns the phase."""
    source, k = p.draw.amplitude * p.one_of(0, 0.3), 2 * np.pi / p.grid.length[0]
    damping, potential = p.one_of(0, 0.2), p.one_of(0.1, -0.5)
    pulse, turn = p.pulse, (p.one_of(0, 0.5) if source else 0.5) if p.pulse else 0
    (short, shape, shape_text), resonance = _short_source(p, "E"), sum(k**2 for k in p.short_k)

    def f_E(x, t, E, u):
        rho = (abs(E) ** 2).sum(-2, keepdims=True)
        pulsed = source * np.exp(1j * (k * x[0] - t)) + turn * E
        if short:
            pulsed = pulsed + short * shape(x) * np.exp(-1j * resonance * t)
        return pulsed * (pulse(t) if pulse else 1) + (potential * np.tanh(u) - 1j * damping * rho) * E

    def formula(E):
        pulsed = f"{source}*exp(1j*({k}*x - t))" + (f" + {turn}*{E}" if turn else "")
        if short:
            pulsed += f" + {short}*{shape_text}*exp(-{resonance}j*t)"
        return f"{pulse.times(pulsed) if pulse else pulsed} + ({potential}*tanh(u) - {damping}j*rho)*{E}"

    p.forces["f_E"] = f_E
    if p.draw.field == "scalar":
        return {"forcing_E": formula("E")}
    return {"forcing_E": [formula(E) for E in ("Ex", "Ey", "Ez")[: p.draw.components]]}


def forcing_u(p):
    """A source that has a mean, and a restoring force."""
    source, k = p.draw.amplitude * (0.3 if p.pulse else p.one_of(0, 0.3)), 2 * np.pi / p.grid.length[0]
    pulse, epsilon = p.pulse, p.draw.epsilon
    (short, shape, shape_text), resonance = _short_source(p, "u"), float(np.linalg.norm(p.short_k)) / epsilon
    short *= resonance

    def f_u(x, t, E, u):
        pulsed = source * np.cos(k * x[0] - t) ** 2
        if short:
            pulsed = pulsed + short * shape(x) * np.cos(resonance * t)
        return epsilon**2 * (pulsed * (pulse(t) if pulse else 1) - 0.5 * np.sin(u))

    pulsed = f"{source}*cos({k}*x - t)^2" + (f" + {short}*{shape_text}*cos({resonance}*t)" if short else "")
    p.forces["f_u"] = f_u
    return {"forcing_u": f"epsilon^2*({pulse.times(pulsed) if pulse else pulsed} - 0.5*sin(u))"}
