"""Systems that are built by hand agree with the same equations in NumPy, or are refused.

Each N is written once, as a function of some operators and the fields. It is called with graphs, and with arrays.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import zakfast as zf
from zakfast.engine import Scalar, Symmetry, Table, Transform
from zakfast.engine.programs.plan import Plan
from zakfast.equations.builder import SystemBuilder
from zakfast.equations.fields import SystemField
from zakfast.equations.graph import Coefficient, FixedField, Multiplied, Multiplier, Stored, derivative, values_of
from zakfast.equations.in_time.stages import NOW, Stage
from zakfast.equations.linear import FirstOrder, Oscillator
from zakfast.equations.rates import Rates
from zakfast.equations.sources import Source
from zakfast.equations.system import System

LINE, PLANE, END = zf.Grid(16, 9.0), zf.Grid((8, 6), (9.0, 7.0)), 0.2
SYMBOLS = {"smooth": lambda k2: 1 / (1 + k2), "laplacian": lambda k2: -k2}
MULTIPLIERS = {name: Multiplier(name, lambda k, of=of: of(k.k2)) for name, of in SYMBOLS.items()}
SMOOTH, LAPLACIAN = MULTIPLIERS.values()


@dataclass
class OnGraphs:
    grid: zf.Grid

    def d(self, f, axis=0):
        return derivative(f, self.grid, axis)

    def m(self, name, f):
        return Multiplied(MULTIPLIERS[name], f)

    def stored(self, name, f):
        return Stored(name, f)


@dataclass
class OnArrays:
    grid: zf.Grid

    def times(self, symbol, f):
        """The real part of a real field drops the Nyquist mode of an odd symbol."""
        result = np.fft.ifftn(symbol * np.fft.fftn(f))
        return result if np.iscomplexobj(f) else result.real

    def d(self, f, axis=0):
        return self.times(1j * self.grid.k[axis], f)

    def m(self, name, f):
        return self.times(SYMBOLS[name](sum(k**2 for k in self.grid.k)), f)

    def stored(self, name, f):
        return f


@dataclass
class ByHand(SystemBuilder):
    """Fields with one-letter `names`, of which the capitals are complex, and a function that gives their N.

    L is iΔ for a complex field and Δ/10 for a real one. The `pairs` are oscillators with ω² = 1 + k² or 2 + k².
    """

    names: str
    terms: object
    grid: zf.Grid = LINE
    pairs: tuple = ()
    changes: dict = field(default_factory=dict)  # functions that alter the System's arguments

    def system_on(self, grid, components=0, cutoff=None):
        fields = {name: SystemField.named(name, name.islower()) for name in self.names}
        blocks = [
            FirstOrder(name, own, None, Rates(name, [lambda k: k.k2 / 10]))
            if own.is_real
            else FirstOrder(name, own, lambda k: k.k2, Rates(name))
            for name, own in fields.items()
            if name not in "".join(self.pairs)
        ]
        for n, (y, z) in enumerate(self.pairs, 1):
            blocks.append(Oscillator(fields[y], fields[z], lambda k, n=n: n + k.k2, Rates(y), f"omega2_{y}", "a wave"))
        terms = self.terms(OnGraphs(grid), *(values_of(each)[0] for each in fields.values()))
        sources = [Source(f"the term of {name}", fields[name], [term]) for name, term in terms.items()]
        given = {"fields": list(fields.values()), "blocks": blocks, "sources": sources}
        return System(grid, cutoff, **given | {name: change(given[name]) for name, change in self.changes.items()})

    def start(self):
        """Every mode is filled, the Nyquist modes too."""
        values = 0.2 * np.random.default_rng(1).normal(size=(len(self.names), 2, *self.grid.shape))
        fields = {name: a if name.islower() else a + 1j * b for name, (a, b) in zip(self.names, values, strict=True)}
        return zf.State._of(self.grid, fields, 0.0)

    def reference(self, dealias=False):
        on, shape = OnArrays(self.grid), self.grid.shape
        keep = np.ones(shape)
        for k, n, length in zip(self.grid.k, shape, self.grid.length, strict=True):
            keep = keep * (abs(np.rint(k * length / (2 * np.pi))) < (n / 3 if dealias else n))

        def rate(_, flat):
            rows = zip(self.names, flat.reshape(-1, *shape), strict=True)
            y = {name: f.real if name.islower() else f for name, f in rows}
            linear = {name: (0.1 if name.islower() else 1j) * on.m("laplacian", f) for name, f in y.items()}
            for n, (a, b) in enumerate(self.pairs, 1):
                linear |= {a: y[b], b: on.m("laplacian", y[a]) - n * y[a]}
            terms = self.terms(on, *y.values())
            return np.ravel([on.times(keep, linear[name] + terms.get(name, 0)) for name in y])

        first = np.ravel([on.times(keep, f) for f in self.start().fields.values()]).astype(complex)
        return solve_ivp(rate, (0, END), first, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1].reshape(-1, *shape)

    def error(self, scheme="etd4", dealias=False, **steps):
        end = zf.solve(self.start(), END, model=self, scheme=scheme, dealias=dealias, threads=1, **steps)
        return abs(np.array(list(end.fields.values())) - self.reference(dealias)).max()

    def transforms(self):
        work = self.system_on(self.grid).evaluation(Stage("1", "1", NOW))
        return sum(len(each.sources) for each in work if isinstance(each, Transform))


def shared_square(o, u, w):
    square = o.stored("square", u * u)
    return {"u": -o.m("smooth", square), "w": o.d(square)}


# With each, the transforms of one evaluation of N.
SYSTEMS = {
    "Burgers": (ByHand("u", lambda o, u: {"u": -u * o.d(u)}), 3),
    "Burgers as a flux": (ByHand("u", lambda o, u: {"u": -0.5 * o.d(u * u)}), 2),
    "a complex derivative": (ByHand("Eu", lambda o, E, u: {"E": u * o.d(E) - o.d(u * E), "u": o.d(u) * u}), 7),
    "both axes": (
        ByHand(
            "Eu", lambda o, E, u: {"E": o.d(u) * o.d(E, 1) - o.d(E), "u": u * o.d(u, 1) - o.d(o.d(u * u, 1))}, PLANE
        ),
        8,
    ),
    "a real derivative forces a complex field": (ByHand("Eu", lambda o, E, u: {"E": o.d(u) + o.d(E)}), 3),
    "three rounds": (ByHand("u", lambda o, u: {"u": u * o.m("smooth", u * o.d(u * u))}), 6),
    "one multiplier on two rounds": (ByHand("u", lambda o, u: {"u": o.d(u * u) - o.d(o.m("smooth", u * u))}), 2),
    "two multipliers on one field": (ByHand("u", lambda o, u: {"u": o.m("smooth", u) * o.d(u) - o.m("smooth", u)}), 4),
    "signs": (ByHand("u", lambda o, u: {"u": -(o.d(u * u) - (o.d(u * u * u) - u * u)) - o.m("smooth", u * u)}), 4),
    "a shared product": (ByHand("uw", shared_square), 2),
    "no product": (ByHand("uw", lambda o, u, w: {"u": -2 * o.d(w) + 3 * o.d(w), "w": -o.d(o.m("smooth", u))}), 1),
    "no source for the first field": (ByHand("Eu", lambda o, E, u: {"u": u * u}), 3),
    "no source at all": (ByHand("u", lambda o, u: {}), 1),
    "two oscillators": (
        ByHand("abcd", lambda o, a, b, c, d: {"a": c * c, "b": c * d, "d": -o.d(a * a)}, pairs=("ab", "cd")),
        6,
    ),
    "a flux of a displacement": (ByHand("ab", lambda o, a, b: {"a": -o.d(a * b), "b": a * a}, pairs=("ab",)), 4),
    "a field's modes in a later round": (ByHand("u", lambda o, u: {"u": o.d(u * o.d(u * u)) + o.d(u)}), 4),
}


FAILING = {
    ("no source at all", "adams"): "adams has a program with no work",
}


@pytest.mark.parametrize("scheme", ["etd4", "adams"])
@pytest.mark.parametrize("name", SYSTEMS)
def test_a_system_agrees_with_numpy(name, scheme, request):
    if reason := FAILING.get((name, scheme)):
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert SYSTEMS[name][0].error(scheme, tau=END / 200) < 1e-8


@pytest.mark.parametrize("name", SYSTEMS)
def test_what_is_shared_is_transformed_once(name):
    system, transforms = SYSTEMS[name]
    assert system.transforms() == transforms


@pytest.mark.parametrize("scheme", ["etd4", "adams"])
def test_the_order_is_at_least_four(scheme):
    coarse, fine = (SYSTEMS["three rounds"][0].error(scheme, tau=END / steps) for steps in (8, 16))
    assert 1e-13 < fine < coarse / 13


@pytest.mark.parametrize("scheme", ["etd4", "adams"])
@pytest.mark.parametrize("name", ["a complex derivative", "a shared product", "two oscillators"])
def test_automatic_steps_keep_their_tolerance(name, scheme):
    assert SYSTEMS[name][0].error(scheme, tol=1e-7) < 1e-6


@pytest.mark.parametrize("name", ["Burgers", "both axes"])
def test_dealiasing(name):
    assert SYSTEMS[name][0].error(dealias=True, tau=END / 200) < 1e-8


def with_frequency(frequency):
    along_x = Symmetry(True, frozenset([0]))
    return {"blocks": lambda blocks: [FirstOrder("u", blocks[0].field, frequency, Rates("u"), lambda: along_x)]}


def test_a_soliton_of_kdv_travels():
    grid = zf.Grid(192, 50.0)
    kdv = ByHand("u", lambda o, u: {"u": -6 * u * o.d(u)}, changes=with_frequency(lambda k: -(k.components[0] ** 3)))
    first, last = (0.5 / np.cosh((grid.x[0] - grid.x[0].mean() - t) / 2) ** 2 for t in (0, 1))
    end = zf.solve(zf.State._of(grid, {"u": first}, 0.0), 1.0, model=kdv, tau=0.002)
    np.testing.assert_allclose(end.fields["u"], last, atol=1e-8)


def of_u(term, **changes):
    return ByHand("u", lambda o, u: {"u": term(u)}, changes=changes)


def of_E(term):
    return ByHand("E", lambda o, E: {"E": term(E)})


ODD = Multiplier("odd", lambda k: 1j * k.components[0], Symmetry(True))
STRANGER = SystemField.named("s", is_real=True)
FAULTS = {
    "two different things are named 'smooth'": of_u(
        lambda u: Multiplied(SMOOTH, u) * Multiplied(replace(LAPLACIAN, name="smooth"), u)
    ),
    "two different things are named 'c'": of_u(lambda u: Coefficient("c", 1.0) * u + Coefficient("c", 2.0) * u * u),
    "two different things are named 'a'": of_u(lambda u: Stored("a", u * u) * Stored("a", u + 1)),
    "two different things are named 'b'": of_u(lambda u: FixedField("b", np.ones) * u + Coefficient("b", 2.0)),
    "'a2' could be mistaken for 'a'": of_u(lambda u: Stored("a", u * u) * FixedField("a2", np.ones)),
    "'w' is complex": of_E(lambda E: Stored("w", E * E) * E),
    "'c' is complex": of_E(lambda E: Coefficient("c", 1j) * E),
    "the name 'tau' is taken": of_u(lambda u: Coefficient("tau", 2.0) * u),
    "the name 'k2' is taken": of_u(lambda u: u * Multiplied(replace(SMOOTH, name="k2"), u)),
    "the name 'omega_u' is taken": of_u(lambda u: u * Multiplied(replace(SMOOTH, name="omega_u"), u)),
    "the term of u is complex": of_u(lambda u: u * np.complex64(1j)),
    "'turn' acts on a real field": of_u(lambda u: Multiplied(Multiplier("turn", lambda k: 1j * k.k2), u * u)),
    "'odd' depends on the sign of kx": of_E(lambda E: E * Multiplied(ODD, E)),
    "frequency of u must be odd": of_u(lambda u: u * u, **with_frequency(lambda k: k.k2)),
    "no axis -1": of_u(lambda u: derivative(u, LINE, -1)),
    "reads s, which is not a field": of_u(lambda u: u * values_of(STRANGER)[0]),
    "adds to s, which is not a field": of_u(
        lambda u: Multiplied(SMOOTH, u * u), sources=lambda old: [replace(old[0], field=STRANGER)]
    ),
    "has 2 components": of_u(
        lambda u: Multiplied(SMOOTH, u * u), sources=lambda old: [replace(old[0], values=2 * old[0].values)]
    ),
    "u must belong to one block": of_u(lambda u: u * u, blocks=lambda old: 2 * old),
    "both be real or both complex": of_u(lambda u: u, fields=lambda old: [replace(old[0], source="N")]),
    "two different things are named 'table'": ByHand(
        "abcd",
        lambda o, a, b, c, d: {"b": a * c},
        pairs=("ab", "cd"),
        changes={"blocks": lambda old: [replace(each, table="table") for each in old]},
    ),
}


@pytest.mark.parametrize("message", FAULTS)
def test_what_would_give_wrong_numbers_is_refused(message):
    with pytest.raises(ValueError, match=message):
        zf.solve(FAULTS[message].start(), END, model=FAULTS[message], tau=0.01)


@pytest.mark.parametrize("scheme", ["etd4", "adams"])
def test_no_name_of_a_run_is_free_for_a_multiplier_or_a_coefficient(scheme, monkeypatch):
    plain = ByHand("Euab", lambda o, E, u, a, b: {"E": u * E, "u": u * u, "b": a * a}, PLANE, pairs=("ab",))
    workloads, make_plan = [], Plan.__init__
    monkeypatch.setattr(Plan, "__init__", lambda *given: workloads.append(given[-1]) or make_plan(*given))
    zf.Simulation(plain.start(), model=plain, scheme=scheme, tol=1e-6)
    workload = workloads[0]
    work = [each for program in (workload.cycle, *workload.programs.values()) for each in program.work]
    makers = {
        Table: lambda name, u: Multiplied(replace(SMOOTH, name=name), u),
        Scalar: lambda name, u: Coefficient(name, 1),
    }
    free = []
    for role, make in makers.items():
        for name in {name for each in work if not isinstance(each, Transform) for name in each.named(role)}:
            system = replace(plain, terms=lambda o, E, u, a, b, name=name, make=make: {"E": make(name, E) * E})
            try:
                system.transforms()
                free.append((role.__name__, name))
            except ValueError as error:
                assert "is taken" in str(error) or "two different things" in str(error)
    assert not free, sorted(free)
