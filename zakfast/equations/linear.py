"""L, in blocks that do not mix, and the entries of φ_n(τL) that an exponential scheme needs of each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from zakfast.engine import Modes, Symmetry, Wavenumbers, Work
from zakfast.equations.fields import SystemField
from zakfast.equations.graph import Multiplier, differ, mirrored
from zakfast.equations.phi import phi, wave_phi
from zakfast.equations.rates import OfModes, Rates
from zakfast.space.arrays import Array


@dataclass(frozen=True)
class Unknown:
    """A row of y′ = Ly + N(y), on the modes."""

    name: str  # the symbol of its field
    sources: tuple[str, ...]  # the stems of the arrays of N that force its block
    partner: str | None = None  # the other unknown of its block, if that feeds this one
    is_read_by_N: bool = True
    starts_from: str | None = None  # the field that holds it at the start of a step, if not `name`
    part: str = ""  # the suffix of a vector's part, in its own name and in those of its sources
    block: str | None = None  # the key of its Response, if not `name`; several parts may share one
    group: str = ""  # the name of the field with which its errors are measured

    @property
    def row(self) -> str:
        """The key of its Response, and so the start of its tables' names."""
        return self.block or self.name

    def field(self, stage: str = "") -> str:
        """The name of its value at a stage; by default at the start of the step."""
        return f"{self.name if stage else self.starts_from or self.name}{self.part}{stage}_hat"

    def source_field(self, source: str, stage: str) -> str:
        """The name of the array that holds its `source` at a stage."""
        return f"{source}{self.part}{stage}_hat"


@dataclass(frozen=True)
class Response:
    """One row of φ_n(τL)."""

    own: Array  # φ_0, from the unknown itself
    partner: Array | None  # φ_0, from its partner
    forced: dict[str, Array]  # φ_0, φ_1, … along the first axis, from each source


@dataclass(frozen=True)
class Feed:
    """How an array of N enters the equation of `field`: as it is, or times a `multiplier` and a `sign`.

    The scheme's tables take in those two.
    """

    field: SystemField
    multiplier: Multiplier | None = None
    sign: int = 1

    def applied_to(self, values: Array, k: Wavenumbers) -> Array:
        """The response `values` on the modes `k`, times what multiplies the array."""
        return values if self.multiplier is None else self.sign * self.multiplier.at(k) * values


@dataclass(frozen=True, eq=False)
class FirstOrder:
    """The block y_t = −(iω + γ) y + N. For a real field, ω must be odd in k, and γ even.

    Attributes
    ----------
    name
        That of its field. A vector's transverse waves have a block with a name of its own.
    field, frequency, rates
        y, ω and γ. Without a `frequency`, ω is zero.
    symmetry
        How ω and γ depend on the direction of k. All ranks call it.
    """

    name: str
    field: SystemField
    frequency: OfModes | None
    rates: Rates
    symmetry: Callable[[], Symmetry] = Symmetry

    follows_density = False  # as of an Oscillator

    @property
    def fields(self) -> tuple[SystemField, ...]:
        return (self.field,)

    @property
    def subject(self) -> str:
        """One of its waves, as the subject of a sentence."""
        return f"a wave of {self.field.name}"

    def omega(self, k: Wavenumbers) -> Array:
        return self.frequency(k) if self.frequency else 0 * k.k2

    def _check_parity(self, k: Wavenumbers) -> None:
        opposite = mirrored(k, range(len(k.components)))
        if differ(self.omega(k), -self.omega(opposite)) or differ(self.rates.net(k), self.rates.net(opposite)):
            raise ValueError(
                f"the frequency of {self.name} must be odd in k, and its rates even, as it is a real field"
            )

    def frequency_at(self, k: Wavenumbers) -> Array:
        """|ω|."""
        return abs(self.omega(k))

    def responses(self, k: Wavenumbers, tau: float, count: int, feeds: Mapping[str, Feed]) -> dict[str, Response]:
        """Its row of the first `count` functions φ_n(τL), for the arrays of N that `feeds` names."""
        if self.field.is_real and k.batch is not None:
            self._check_parity(k)
        values: Array = phi(-tau * (1j * self.omega(k) + self.rates.net(k)), count)
        values = values if self.frequency else values.real
        forced = {source: feed.applied_to(values, k) for source, feed in feeds.items()}
        return {self.name: Response(values[0], None, forced)}

    def tables(self, modes: Modes) -> dict[str, Array]:
        """ω and γ."""
        tables = {f"omega_{self.name}": modes.spread(self.omega(modes.distinct))}
        return tables | ({f"gamma_{self.name}": modes.spread(self.rates.net(modes.distinct))} if self.rates else {})


@dataclass(frozen=True, eq=False)
class Oscillator:
    """The block y_t = z + N_y, z_t = −ω²y − 2γz + N_z, of two real fields.

    Attributes
    ----------
    field, velocity, omega2, rates
        y, z, ω² and γ.
    table, subject
        The name of the table of ω², and one of its waves as the subject of a sentence.
    symmetry
        How ω² and γ depend on the direction of k. All ranks call it.
    follows_density
        Whether |f|² of the system's first field drives it. It then shares the rounding errors of that.
    slip
        Work for the survey. From the parts of the first field's rate of change, in the arrays of its source, it makes
        `slip_hat`: the velocity less that of a wave which only follows its force. Without it, all of z counts as free.
    """

    field: SystemField
    velocity: SystemField
    omega2: OfModes
    rates: Rates
    table: str
    subject: str
    symmetry: Callable[[], Symmetry] = Symmetry
    follows_density: bool = False
    slip: Callable[[], Work] | None = None

    @property
    def name(self) -> str:
        return self.field.name

    @property
    def fields(self) -> tuple[SystemField, ...]:
        return self.field, self.velocity

    def frequency_at(self, k: Wavenumbers) -> Array:
        """ω."""
        return np.sqrt(self.omega2(k))

    def responses(self, k: Wavenumbers, tau: float, count: int, feeds: Mapping[str, Feed]) -> dict[str, Response]:
        """Its two rows of the first `count` − 1 functions φ_n(τL), for the arrays of N that `feeds` names."""
        entries = wave_phi(self.omega2(k), self.rates.net(k), tau, count)
        responses = {}
        for row, own in enumerate(self.fields):
            forced = {
                source: feed.applied_to(entries[row][self.fields.index(feed.field)], k)
                for source, feed in feeds.items()
            }
            responses[own.symbol] = Response(entries[row][row][0], entries[row][1 - row][0], forced)
        return responses

    def tables(self, modes: Modes) -> dict[str, Array]:
        """ω² and 2γ."""
        tables = {self.table: modes.spread(self.omega2(modes.distinct))}
        if self.rates:
            tables[f"twice_gamma_{self.name}"] = 2 * modes.spread(self.rates.net(modes.distinct))
        return tables


LinearBlock = FirstOrder | Oscillator
