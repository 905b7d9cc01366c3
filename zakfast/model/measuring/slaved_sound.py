"""The velocity of free sound: u_t, less that of sound which only follows the pressure of E."""

from typing import TYPE_CHECKING

from zakfast.engine import Field, Kernel, Table, Transform, Work, dot, exceeds, kernel, to_modes, to_points
from zakfast.equations.kernels import add
from zakfast.equations.measuring.survey import STAGE, TINY

if TYPE_CHECKING:
    from zakfast.model.system import ZakharovSystem


@kernel
def density_change(rho_t: Field, E: Field, E_t: Field) -> None:
    for j in range(E.size):
        rho_t[j] = 2 * dot(E[j], E_t[j])


@kernel
def add_velocity(slip_hat: Field, v_hat: Field, omega2: Table, pressure: Table) -> None:
    """From ρ_t to u_t + pρ_t/ω², which is zero for sound that follows the pressure."""
    for j in range(v_hat.size):
        slip_hat[j] = v_hat[j] + exceeds(omega2[j], 0.0) * pressure[j] / (omega2[j] + TINY) * slip_hat[j]


def slip_of_sound(system: "ZakharovSystem") -> Work:
    """The work from the parts of E_t, in the survey's arrays of N, to `slip_hat`."""
    E, rate = system.E, system.E.like(system.E.source)
    Es, E_ts = E.on_points(), rate.on_points(STAGE.results)
    work: list[Kernel | Transform] = [
        *rate.join(STAGE.results),
        # With dealiasing, E would take several times the memory of its modes if it waited on the points.
        *([*E.join(), to_points(*E_ts, *Es)] if system.cutoff else [to_points(*E_ts)]),
        density_change.on("slip", Es[0], E_ts[0]),
    ]
    for component, E_t in zip(Es[1:], E_ts[1:], strict=True):
        work += [density_change.on("share", component, E_t), add.on("slip", "share")]
    work += [to_modes("slip"), add_velocity]
    if "fu" in system.lowered.feeds["u"]:
        work.append(add.on("slip_hat", f"fu{STAGE.results}_hat"))
    return work
