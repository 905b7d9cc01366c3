"""The trial of a draw on a fixed grid, without a beam. The other trials change a few of its steps."""

import tempfile
import warnings
from dataclasses import replace
from unittest import mock

import numpy as np
from scipy.signal import welch

import zakfast as zf
from tests.combinations import measures
from tests.combinations.draws import WITH_TERMS
from tests.combinations.problems import NOISES, PLASMA, Problem
from tests.combinations.truth import Truth, fastest_frequency, strength
from tests.combinations.verdicts import RIGHT, Verdict
from zakfast.engine.parallel import threads

TOL_FACTOR = 10  # with tol, the error may be this times tol, the duration (at least 1) and the sensitivity
# By the order of a scheme: the radians of the fastest wave in a well-chosen step, and the error that is then allowed
# per unit of time and of sensitivity.
FINE = {1: (0.002, 5e-2), 2: (0.02, 1e-4), 4: (0.1, 3e-7), 6: (0.1, 3e-7)}
ROUNDING = {"double": 2e-16, "single": 1e-7}  # per step
NOISY_STEPS = 24  # the truth needs a window for each
SEGMENT = 6  # samples, of the (k, ω) spectrum
# The codes of the warnings that count. Others do not: the tiny grids are too coarse on purpose, for example.
ABOUT_THE_STEP = {
    "long-step",
    "mass-doubled",
    "drift",
    "resonant-step",
    "fast-forcing",
    "straddled-jump",
    "short-pulse",
    "unlisted-jump",
    "long-step-for-beam",
    "step-beyond-end",
    "strong-absorber",
    "rounding-adds-up",
}


class Trial:
    def __init__(self, draw):
        self.draw, self.problem, self.verdict = draw, Problem(draw), Verdict()
        self.equations, self.start, self.duration = self.problem.equations, self.problem.start, self.problem.duration
        self.is_noisy = any(name in NOISES for name in draw.terms)
        if self.is_noisy:
            self.tau = self._step(strength(self.equations, self.equations.from_state(self.start)))
            self.duration = NOISY_STEPS * self.tau
        self.end = self.start.t + self.duration
        self.truth = self._truth()
        if not self.is_noisy:
            self.tau = None if draw.tol else min(self._step(self.truth.strength), self.duration / 5)
        if (spacing := self.problem.jump_spacing) and draw.steps == "fine":  # a well-chosen step lands on the jumps
            self.tau = spacing / np.ceil(spacing / self.tau)

    def _truth(self):
        kicks = self._kicks() if self.is_noisy else None
        return Truth(self.equations, self.start, self.end, kicks, self.problem.pulse)

    def _step(self, nonlinear_rate):
        draw, equations, pulse = self.draw, self.equations, self.problem.pulse
        rate = fastest_frequency(equations) + 2 * nonlinear_rate + max(abs(equations.background) + equations.absorber)
        rate += pulse.frequency if pulse else 0
        radians = FINE[draw.order][0]
        if draw.scheme == "trig2" and draw.precision == "double":  # in single precision, more steps only add rounding
            # Its E has an error of (τω)² that oscillates with the sound, and so drives it in resonance. That adds up
            # with each period, and not with each unit of time. As ω ∝ 1/ε, the step must shrink like ε^(3/2).
            radians *= min(1, draw.epsilon) ** 0.5
        return float(f"{(draw.radians or radians) / rate:.2g}")

    def _kicks(self):
        """What the noise adds after each step.

        The random numbers must come from zakfast. They are read off a run that is linear, since it starts from
        nothing and its noise is very weak; tests/model/test_noise.py checks the statistics of such runs.
        """
        model, weak = self.problem.model, 1e-12
        changes = {name: weak**2 * getattr(model, name) for name in NOISES if name in self.draw.terms}
        if model.clamp is not None:
            changes["clamp"] = self.problem.field(lambda: 0)
        changes |= {"forcing_E": None, "forcing_u": None, "envelope": None}
        linear = replace(model, pump=None, background=None, absorber=None, pump_frequency=0, **changes)
        nothing = zf.State(self.start.grid, 0 * self.start.E, t=self.start.t)
        times = self.start.t + self.tau * np.arange(1, NOISY_STEPS + 1)
        with warnings.catch_warnings(action="ignore", category=zf.AccuracyWarning):
            states = [nothing, *zf.states(nothing, times, self.tau, "etd4", model=linear, dealias=self.draw.dealias)]
        y = np.array([self.equations.from_state(state) for state in states]) / weak
        return dict(zip(times, y[1:] - self.equations.flow(self.tau)(y[:-1]), strict=True))

    def _interval(self, count):
        """The duration over `count`. With noise it is whole steps, since a shorter step draws other numbers."""
        interval = self.duration / count
        return self.tau * max(1, round(interval / self.tau)) if self.is_noisy else interval

    def _times(self, first, every):
        return first + every * np.arange(int((self.end - first) / every + 1e-9) + 1)

    def judged(self):
        with (
            tempfile.TemporaryDirectory() as folder,
            warnings.catch_warnings(record=True) as caught,
            mock.patch.object(threads, "POINTS_A_THREAD", 1),  # or a tiny grid would get one thread
        ):
            warnings.simplefilter("always", zf.AccuracyWarning)
            try:
                states, run = self._solve_in_folder(folder) if self.draw.through == "run" else self._solve()
            except zf.BlowUpError as error:
                self._judge_blow_up(error)
                return self.verdict
            codes = {each.message.code for each in caught if issubclass(each.category, zf.AccuracyWarning)}
            self.verdict.warnings = sorted(codes & ABOUT_THE_STEP)
            self._judge_states(states, run)
            if run and self.verdict.error < 1:
                self._judge_diagnostics(states, run.diagnostics)
            if self.draw.records and self.draw.steps != "any":
                self._judge_records(run)
        return self.verdict

    def _solve(self):
        draw = self.draw
        times = [t for t in self._times(self.start.t, self._interval(draw.outputs))[1:] if t < self.end - 1e-9]
        options = self._arguments() | self._solver_options() | {"tol": draw.tol}
        states = list(zf.states(options.pop("start"), [*times, self.end], self.tau, draw.scheme, **options))
        self._require([state.t for state in states] == [*times, self.end], "the states are at other times")
        return states, None

    def _arguments(self):
        """The problem, as `states` gets it."""
        return {"start": self.start, "model": self.problem.model}

    def _tables(self):
        """The problem, as a case has it."""
        return {"initial": self.start, "model": self.problem.model}

    def _solver_options(self):
        return {name: getattr(self.draw, name) for name in ("precision", "dealias", "threads")}

    @property
    def _has_radar(self):
        return self.draw.records and self.draw.epsilon == 1 and not self.draw.beam  # a beam has another plasma

    @property
    def _radar_k(self):
        """In rad/m: the carrier's along the first axis."""
        return 2 * np.pi * self.problem.carrier[0] / self.start.grid.length[0] * PLASMA.m

    @property
    def _probe(self):
        """The indices of a point that each grid of the run can have."""
        return [n // 2 if self.draw.max_shape else 1 for n in self.start.grid.shape]

    def _solve_in_folder(self, folder):
        draw, grid = self.draw, self.start.grid
        every = self._interval(draw.outputs)
        time = {"scheme": draw.scheme, "end": self.start.t + self._interval(2.2) if draw.resumes else self.end}
        case = self._tables() | {
            "time": time | ({"tol": draw.tol} if draw.tol else {"tau": self.tau}),
            "solver": self._solver_options(),
            "output": {"every": every, "diagnostics_every": every},
        }
        if draw.records:
            case["record"] = {
                "start": self.start.t + self._interval(7),
                "every": self._interval(11.3),
                "modes": [[0] * grid.ndim, self.problem.carrier],
                "points": [[j * dx for j, dx in zip(self._probe, grid.dx, strict=True)]],
            }
        if self._has_radar:
            case["plasma"] = PLASMA
            case["record"]["radar"] = 299792458 * self._radar_k / (4 * np.pi)
        run = zf.run(case, folder)
        if draw.resumes:
            run = zf.resume(folder, set={"time.end": self.end, "solver.threads": 1})
        self._require(run.status == "finished" and run.times[-1] == self.end, "the run did not reach its end")
        misses = [abs(run.times - t).min() for t in self._times(self.start.t, every)]
        self._require(max(misses) <= (self.tau or 0) + 1e-9, "a snapshot is missing")
        return list(run), run

    def _require(self, holds, fault):
        if not holds:
            self.verdict.faults.append(fault)

    def _compare(self, name, difference, allowed):
        self._require(difference <= allowed, f"{name} is off by {difference:.2g}, where {allowed:.2g} is allowed")

    def _judge_blow_up(self, error):
        self.verdict.error, self.verdict.warnings = np.inf, ["BlowUpError"]
        # A peak as narrow as the grid's spacing counts as a collapse, and is easily had on these grids.
        may_collapse = self.draw.tol and self.start.grid.ndim > 1 and "collapse" in str(error)
        if may_collapse and measures.short_share(self.equations, self.truth.at(error.state.t)) > 0.01:
            self.verdict.skipped = "a collapse, as far as the grid can tell"
        else:
            self._require(self.draw.steps == "any", f"a false blow-up: {error}")

    def _allowed_by_step(self):
        if self.draw.tol:
            return TOL_FACTOR * self.draw.tol
        if self.is_noisy and self.draw.scheme == "adams":
            return 2 / NOISY_STEPS  # its polynomial through past values of N lags each kick by about a step
        return FINE[self.draw.order][1]

    def _unavoidable_error(self):
        """In each part, beyond rounding and the error of the reference."""
        return 0

    def _modes(self, state):
        """`state` as the y of the reference."""
        return self.equations.from_state(state)

    def _judge_states(self, states, run):
        """It also sets `scale` and `allowed`: for each part, what its errors are relative to, and their bound."""
        truth, verdict = self.truth, self.verdict
        steps = self.duration / self.tau if self.tau else 10 * self.duration * fastest_frequency(self.equations)
        # Schemes with terms keep E as modes. The others transform it at each step, and so round a pump into its ripple.
        rounded_each_step = truth.size if self.draw.scheme in WITH_TERMS else measures.sources(truth.size)
        rounding = ROUNDING[self.draw.precision] * (30 * measures.sources(truth.size) + steps * rounded_each_step)
        self.scale = np.maximum(truth.size, 30 * ROUNDING[self.draw.precision] * measures.sources(truth.size) / RIGHT)
        sensitivity = max(1, *truth.deviation / self.scale)
        unavoidable = (sensitivity * (rounding + truth.error) + self._unavoidable_error()) / self.scale
        self.allowed = sensitivity * self._allowed_by_step() * max(1, self.duration) + unavoidable
        differences = np.array([self._modes(state) - truth.at(state.t) for state in states])
        with np.errstate(over="ignore"):
            errors = measures.sizes(self.equations, differences).max(0) / self.scale
        verdict.error = errors.max()
        if sensitivity * max(truth.error / self.scale) > RIGHT / 3:
            verdict.skipped = "too sensitive for the reference"
        elif self.draw.steps != "any":
            verdict.allowed = self.allowed[errors.argmax()]
            for part, error, allowed in zip(measures.PARTS, errors, self.allowed, strict=True):
                self._compare(part, error, allowed)

    def _equations_on(self, grid):
        return self.equations

    def _row(self, equations, state, y):
        return measures.diagnostics(equations, state.t, y)

    def _judge_diagnostics(self, states, columns):
        """A row must describe the snapshot beside it to rounding, whatever the step."""
        precision = 1e-10 if self.draw.precision == "double" else 1e-4
        self._require(np.array_equal(columns["t"], [state.t for state in states]), "the rows are at other times")
        for row, state in enumerate(states[: len(columns["t"])]):
            equations = self._equations_on(state.grid)
            y = equations.from_state(state)
            size = measures.sources(measures.sizes(equations, y))[2] * state.grid.volume
            for name, terms in self._row(equations, state, y).items():
                if name in columns:
                    allowed = precision * (np.abs(terms).sum() + size + (name == "transverse_share"))
                    self._compare(f"{name} in row {row}", abs(columns[name][row] - np.sum(terms)), allowed)
        if "mass_in" in columns and self.draw.steps != "any":
            lost = np.array([self.truth.mass_out(t) for t in columns["t"]])
            allowed = 3 * self.allowed[0] * (columns["mass"].max() + lost[-1])
            balance = columns["mass"] - columns["mass"][0] - columns["mass_in"] + columns["mass_out"]
            self._compare("the balance of mass", abs(balance).max(), allowed)
            if "noise_E" not in self.draw.terms:  # some noise is damped within the step that draws it
                self._compare("mass_out", abs(columns["mass_out"] - lost).max(), allowed)

    def _spectrum(self, run, name):
        """The mean spectrum on the modes of the reference, with k = 0 in the middle."""
        return run.spectrum(name).values

    def _judge_records(self, run):
        equations, grid, times = self.equations, self.start.grid, run.probes.t.values
        if self.draw.tol:
            asked = self._times(self.start.t + self._interval(7), self._interval(11.3))
            self._require(len(times) == len(asked) and np.allclose(times, asked), "the samples are at other times")
        y = np.array([self.truth.at(t) for t in times])
        point = np.ravel_multi_index(self._probe, grid.shape)
        modes = [0, np.ravel_multi_index(self.problem.carrier, grid.shape)]
        in_field, in_power = self.allowed * self.scale, self.allowed * (2 + self.allowed) * self.scale**2
        for name, part, f_hat in (("E", 0, y[:, :-2]), ("u", 2, y[:, -2:-1])):
            probed = run.probes[name].values.reshape(len(times), -1) - equations.to_points(f_hat)[..., point]
            self._compare(f"the probe of {name}", abs(probed).max(), np.sqrt(grid.size) * in_field[part])
            spectrum = np.fft.ifftshift(self._spectrum(run, name)).ravel()
            difference = abs(spectrum - (abs(f_hat) ** 2).sum(1).mean(0))
            self._compare(f"the mean spectrum of {name}", difference.sum(), in_power[part])
            if name == "E":
                self._compare("the mean spectrum of the ripple", difference[1:].sum(), in_power[1])
            if len(times) >= SEGMENT:
                cycles, power = welch(f_hat[..., modes], nperseg=SEGMENT, detrend=False, return_onesided=False, axis=0)
                expected = power.sum(1)[np.argsort(-cycles)].T / SEGMENT
                found = run.spectrum(name, omega=True, segment=SEGMENT)
                found = found.sel(kx=slice(0, None)) if "kx" in found.dims else found[:2]  # without the radar's modes
                difference = abs(found.values - expected)
                self._compare(f"the (k, ω) spectrum of {name}", difference.sum(), in_power[part])
                self._judge_last_segment(run, name, f_hat[-SEGMENT:], in_power[part])

    def _judge_last_segment(self, run, name, f_hat, allowed):
        """Its spectrogram and its radar lines. `f_hat` is the truth, as [sample][component][mode]."""
        grid, carrier = self.start.grid, self.problem.carrier
        options = {"during": (run.probes.t.values[-SEGMENT], None), "segment": SEGMENT}

        def power(mode, components):
            series = f_hat[:, components, np.ravel_multi_index(mode, grid.shape, mode="wrap")]
            cycles, density = welch(series, nperseg=SEGMENT, detrend=False, return_onesided=False, axis=0)
            return density.sum(1)[np.argsort(-cycles)] / SEGMENT

        with warnings.catch_warnings(action="ignore", category=zf.AccuracyWarning):  # the samples may alias
            found = run.spectrogram(name, carrier, **options).values[0]
            lines = run.radar(**options) if self._has_radar else None
        self._compare(f"the spectrogram of {name}", abs(found - power(carrier, slice(None))).sum(), allowed)
        of_E = 8.8541878188e-12 * self._radar_k / (2 * 1.602176634e-19) * PLASMA.m / PLASMA.V
        density = of_E if name == "E" else PLASMA.density / PLASMA.n0
        signs = {"upshifted": 1, "downshifted": -1} if name == "E" else {"ion": 1}
        for line, sign in signs.items() if self._has_radar else ():
            expected = power([sign * carrier[0], 0, 0][: grid.ndim], slice(1))[::sign]
            self._compare(f"the {line} line", abs(lines[line].values / density**2 - expected).sum(), allowed)
