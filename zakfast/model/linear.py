"""L: which unknowns there are, and the entries of φ_n(τL) that an exponential scheme needs of each.

L is made of blocks: E alone, and the sound wave (u, v).
"""

from dataclasses import dataclass

from zakfast.model.parameters import Array
from zakfast.model.phi import phi, wave_phi


@dataclass(frozen=True)
class Unknown:
    """A row of y′ = Ly + N(y), on the modes."""

    name: str
    sources: tuple[str, ...]  # the fields of N that force its block
    partner: str | None = None  # the other unknown of its block, if that feeds this one
    is_read_by_N: bool = True
    starts_from: str | None = None  # the field that holds it at the start of a step, if not `name`

    def field(self, stage: str = "") -> str:
        """Its value at a stage; by default at the start of the step."""
        return f"{self.name}{stage}_hat" if stage else f"{self.starts_from or self.name}_hat"

    def source_field(self, source: str, stage: str) -> str:
        return f"{source}{stage}_hat"


@dataclass(frozen=True)
class Response:
    """One row of φ_n(τL)."""

    own: Array  # φ_0, from the unknown itself
    partner: Array | None  # φ_0, from its partner
    forced: dict[str, Array]  # φ_0, φ_1, … along the first axis, from each source


def response_of_E(k2: Array, gamma: Array, tau: float) -> Response:
    """For E_t = −(ik² + γ) E + N."""
    values = phi(-tau * (1j * k2 + gamma))
    return Response(values[0], None, {"N": values})


def responses_of_sound(omega2: Array, gamma: Array, tau: float) -> dict[str, Response]:
    """For u_t = v and v_t = −ω²(u + ρ) − 2γv."""
    entries = wave_phi(omega2, gamma, tau)
    return {
        "u": Response(entries["uu"][0], entries["uv"][0], {"rho": -omega2 * entries["uv"]}),
        "v": Response(entries["vv"][0], entries["vu"][0], {"rho": -omega2 * entries["vv"]}),
    }
