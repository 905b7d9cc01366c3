"""What is drawn. `problems.py` builds the problem that a draw stands for.

A new scheme needs its line in `ORDERS`, and its name in `WITH_TERMS` or `WITH_TOL` if it has those.
"""

from dataclasses import dataclass, replace

from tests.combinations.forcings import PULSES
from tests.combinations.problems import DATA, NOISES, SEEDS, SHORT_WAVES, SMOOTHING_WAVES, TERMS, WAVES
from tests.support import ORDERS

STEPS = ("tol", "fine", "any")
WITH_TERMS = ("etd4", "adams")
WITH_TOL = ("etd4", "adams", "trig4")
SHAPES = [(16,), (15,), (24,), (32,), (20,), (8, 6), (7, 8), (4, 5, 4)]
GROWING_SHAPES = [((12,), (48,)), ((16,), (64,)), ((10,), (40,)), ((8, 8), (24, 20)), ((6, 6, 6), (12, 10, 10))]
BEAM_SHAPES = [(128,), (125,), (160,)]


@dataclass(frozen=True)
class Draw:
    """One run. It holds only what JSON can, so that a failing draw can be printed and run again."""

    scheme: str = "etd4"
    steps: str = "fine"  # "tol", "fine" for a well-chosen fixed step, or "any" for one that may be far too long
    tol: float | None = None
    radians: float | None = None  # of the fastest wave per step, if `steps` is "any"
    shape: tuple = (16,)
    length: float = 6.0
    start: float = 0.0
    duration: float = 1.0  # at most
    data: str = "smooth"
    amplitude: float = 0.5
    seed: int = 0
    epsilon: float = 1.0
    field: str = "scalar"
    alpha: float | None = None
    components: int = 1
    has_light: bool = False
    terms: tuple = ()
    waves: str = "zakharov"
    precision: str = "double"
    dealias: bool = False
    threads: int = 1
    outputs: float = 1.0  # the duration over the time between outputs
    through: str = "states"  # or "run"
    records: bool = False
    resumes: bool = False
    envelope: str | None = None  # "smooth" or "jump", of a pump or a clamp
    magnetised: bool = False  # it counts only with the usual waves, and without light
    pulse: str | None = None  # one of PULSES, in the forcings
    lists_jumps: bool = True  # of that pulse
    max_shape: tuple | None = None  # up to which the grid may grow
    short_wave: str | None = None  # one of SHORT_WAVES, if it may grow
    beam: bool = False  # one that relaxes; it has a box and data of its own

    @property
    def order(self):
        """With dealiasing, the second-order schemes fall to first order where the spectrum reaches the cut-off."""
        return 1 if self.dealias and self.scheme in ("trig2", "strang", "uniform") else ORDERS[self.scheme]

    @property
    def has_formulas(self):
        """Whether the start is given as formulas, which can hold a wave beyond the first grid. They start at t = 0."""
        return self.through == "run" and self.short_wave in (*SEEDS, "start")

    @property
    def features(self):
        """Those of `features_with` that it has."""
        flags = {name for name in ("dealias", "records", "resumes", "beam") if getattr(self, name)}
        found = {self.scheme, self.field, self.precision, self.through, f"{len(self.shape)}D", *self.terms, *flags}
        if self.envelope:
            found.add("envelope")
        if self.pulse:
            found.add(f"{self.pulse} in a forcing")
        if self.max_shape:
            found.add(f"growing grid with a short {self.short_wave}" if self.short_wave else "growing grid")
        return found


def features_with(steps):
    """The features that must be among the judged draws with these kinds of `steps`."""
    found = {*WITH_TOL, *TERMS, *(f"{pulse} in a forcing" for pulse in PULSES), "envelope", "1D", "2D", "3D"}
    found |= {"scalar", "electrostatic", "electromagnetic", "double", "single", "dealias"}
    found |= {"states", "run", "records", "resumes"}
    if "tol" in steps:
        found |= {"growing grid", *(f"growing grid with a short {wave}" for wave in SHORT_WAVES)}
    if "fine" in steps or "any" in steps:
        found |= {*ORDERS, "beam"}
    return found if "fine" in steps else found - set(NOISES)


def covering(random, count, steps=STEPS, few_kernels=False):
    """`count` draws, and then further ones that each have a feature which those before it lack."""

    def covered(draw):
        may_blow_up = draw.scheme.startswith("trig") and (draw.radians or 0) > 0.5  # which leaves no result to judge
        return set() if may_blow_up else draw.features

    draws = [drawn(random, steps, few_kernels) for _ in range(count)]
    missing = features_with(steps).difference(*map(covered, draws))
    for _ in range(10_000):  # a feature that is never drawn is reported with the verdicts
        if not missing:
            break
        if covered(draw := drawn(random, steps, few_kernels)) & missing:
            draws.append(draw)
            missing -= draw.features
    return draws


def drawn(random, steps=STEPS, few_kernels=False):
    """A Draw from the generator `random`, with one of these kinds of `steps`.

    With `few_kernels`, only the bare equations get single precision, and only 1D grids grow. That saves compiling.
    """

    def one_of(*values):
        return random.choice(values)

    def one_in(count):
        return random.randrange(count) == 0

    found = {"steps": one_of(*steps), "shape": one_of(*SHAPES)}
    has_tol = found["steps"] == "tol"
    found["scheme"] = one_of(*WITH_TERMS, *WITH_TERMS, *(WITH_TOL if has_tol else ORDERS))
    has_terms = found["scheme"] in WITH_TERMS
    has_beam = has_terms and not has_tol and one_in(8)
    if has_tol and one_in(4):
        found["shape"], found["max_shape"] = one_of(*GROWING_SHAPES[: 3 if few_kernels else None])
        found["short_wave"] = one_of(None, None, *SHORT_WAVES) if has_terms else one_of(None, "start")
    if has_beam:
        found["shape"] = one_of(*BEAM_SHAPES)
    ndim, short_wave = len(found["shape"]), found.get("short_wave")
    if has_terms:
        found["field"] = one_of("scalar", "scalar", "electrostatic", "scalar" if has_beam else "electromagnetic")
        names = [name for name in TERMS if name != "damping_T" or found["field"] == "electromagnetic"]
        names = [name for name in names if name not in NOISES or (found["steps"] == "fine" and not has_beam)]
        rarity = one_of(8, 4, 2)
        needed = SHORT_WAVES.get(short_wave)
        terms = [name for name in names if name == needed or one_in(2 * rarity if name in NOISES else rarity)]
        found["terms"], is_noisy = tuple(terms), any(name in NOISES for name in terms)
        if {"pump", "clamp"} & set(terms) and short_wave != "seed of decay":
            found["envelope"] = one_of(None, "smooth") if is_noisy else one_of(None, "smooth", "jump", "jump")
        if {"forcing_E", "forcing_u"} & set(terms) and not is_noisy and (pulse := one_of(None, None, *PULSES)):
            found |= {"pulse": pulse, "lists_jumps": found["steps"] == "fine" or one_in(2)}
        if found["field"] != "scalar":
            found["components"] = 1 if has_beam else one_of(ndim, 3)
        if found["field"] == "electromagnetic":
            found |= {"alpha": one_of(3.0, 30.0, 300.0), "has_light": one_of(False, True)}
    if found["scheme"] == "uniform":
        found["terms"] = tuple(name for name in ("cubic", "background") if one_in(2))
    is_bare = not found.get("terms") and found.get("field", "scalar") == "scalar"
    is_single = one_in(5) and ((is_bare and not has_beam) or not few_kernels) and short_wave not in SEEDS
    if has_tol:
        found["tol"] = one_of(1e-4, 1e-3) if is_single else one_of(1e-4, 1e-3, 1e-5, 1e-6)
    if found["steps"] == "any":
        found["radians"] = one_of(0.1, 0.5, 2.0, 5.0, 10.0, 20.0, 40.0, 100.0, 300.0)
    if one_of(False, True):
        found |= {"through": "run", "records": one_of(False, True), "resumes": one_in(3)}
    draw = Draw(
        **found,
        length=one_of(6.0, 12.0, 30.0),
        start=one_of(0.0, 0.4),
        duration=one_of(1.0, 3.0, 10.0),
        data=one_of(*DATA),
        amplitude=one_of(0.5, 0.02, 0.2, 1.0),
        seed=random.randrange(1000),
        epsilon=one_of(1.0, 1.0, 2.0, 0.3, 1 / 16, 1 / 256),
        precision="single" if is_single else "double",
        dealias=one_in(4),
        threads=2 if one_in(8) else 1,
        outputs=one_of(1.0, 4.0, 2.7),
        waves=one_of(*(WAVES if has_terms else SMOOTHING_WAVES)) if one_in(3) else "zakharov",
        magnetised=one_in(4),
    )
    if has_beam:  # its resonance is that of the usual waves, and it relaxes within a short time
        return replace(draw, beam=True, epsilon=1.0, waves="zakharov", magnetised=False, duration=one_of(0.004, 0.012))
    if draw.has_formulas:
        draw = replace(draw, start=0.0)
    if short_wave == "seed of decay":  # the decay is slow, and strong waves would disturb it
        return replace(draw, waves="zakharov", magnetised=False, duration=10.0, data="smooth", amplitude=0.02)
    return draw
