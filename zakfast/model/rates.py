"""The rates of damping and growth that the terms give a field, and their share of the balances."""

from collections.abc import Sequence

import numpy as np

from zakfast.engine import Field, Kernels, Table, Total, Wavenumbers, abs2, kernel
from zakfast.model.parameters import Array
from zakfast.model.term import Node, Term


@kernel
def exchange(E_hat: Field, gain: Table, loss: Table, gained: Total, lost: Total) -> None:
    for j in range(E_hat.size):
        power = abs2(E_hat[j])
        gained += gain[j] * power
        lost += loss[j] * power


class Rates:
    """Of one field. On each mode, a term with a negative rate counts as a gain, and one with a positive as a loss."""

    def __init__(self, field: str, terms: Sequence[Term]) -> None:
        self.field = field
        self.terms = [term for term in terms if term.damps == field]

    def __bool__(self) -> bool:
        return bool(self.terms)

    def net(self, k: Wavenumbers) -> Array:
        """γ, the sum of the rates."""
        return sum((term.rate(k) for term in self.terms), np.zeros(k.k2.shape))

    def _gain_and_loss(self, k: Wavenumbers) -> dict[str, Array]:
        rates = [term.rate(k) for term in self.terms]
        return {
            f"gain_{self.field}": np.sum([np.maximum(-rate, 0) for rate in rates], axis=0),
            f"loss_{self.field}": np.sum([np.maximum(rate, 0) for rate in rates], axis=0),
        }

    def step_tables(self, k: Wavenumbers, tau: float, nodes: Sequence[Node]) -> dict[str, Array]:
        """The weights of |Ê|² at each node in the mass that is gained and lost in a step."""
        if not self:
            return {}
        g, rates = tau * self.net(k), self._gain_and_loss(k)
        tables: dict[str, Array] = {}
        for node in nodes:
            with np.errstate(invalid="ignore"):
                per_rate = tau * np.where(g == 0, 2 * node.weight, node.decay_weight(g) / g)
            tables |= {node.scalar(name): per_rate * rate for name, rate in rates.items()}
        return tables

    def in_step(self, E_hat: str, node: Node) -> Kernels:
        """Add to `mass_in` and `mass_out`, from the modes of a stage."""
        gain, loss = node.scalar(f"gain_{self.field}"), node.scalar(f"loss_{self.field}")
        return [exchange.on(E_hat, gain, loss, "mass_in", "mass_out")] if self else []

    def power_tables(self, k: Wavenumbers) -> dict[str, Array]:
        return {name: 2 * rate for name, rate in self._gain_and_loss(k).items()} if self else {}

    def power(self, E_hat: str) -> Kernels:
        """Add to `power_in` and `power_out`."""
        return [exchange.on(E_hat, f"gain_{self.field}", f"loss_{self.field}", "power_in", "power_out")] if self else []
