"""The rates of damping and growth of one linear block, and their share of the balance of mass."""

from collections.abc import Callable, Sequence

import numpy as np

from zakfast.engine import Field, Kernels, Table, Total, Wavenumbers, abs2, kernel
from zakfast.equations.in_time.stages import Node
from zakfast.space.arrays import Array

OfModes = Callable[[Wavenumbers], Array]
TINY = 1e-100


@kernel
def exchange(f_hat: Field, gain: Table, loss: Table, gained: Total, lost: Total) -> None:
    for j in range(f_hat.size):
        power = abs2(f_hat[j])
        gained += gain[j] * power
        lost += loss[j] * power


class Rates:
    """On each mode, a negative rate counts as a gain, and a positive one as a loss. It is false if there are none.

    Parameters
    ----------
    block
        The name of the block.
    functions
        For each term, the rate at which it lets the block's waves decay.
    """

    def __init__(self, block: str, functions: Sequence[OfModes] = ()) -> None:
        self._block, self._functions = block, functions

    def __bool__(self) -> bool:
        return bool(self._functions)

    def net(self, k: Wavenumbers) -> Array:
        """γ, the sum of the rates."""
        return sum((rate(k) for rate in self._functions), np.zeros(k.k2.shape))

    def tables(self, k: Wavenumbers, tau: float, nodes: Sequence[Node]) -> dict[str, Array]:
        """The weights of a mode's power at each node in the mass that is gained and lost in a step."""
        if not self:
            return {}
        g, rates = tau * self.net(k), [rate(k) for rate in self._functions]
        g = np.where(g == 0, TINY, g)  # where gain and loss cancel
        gain = np.sum([np.maximum(-rate, 0) for rate in rates], axis=0)
        loss = np.sum([np.maximum(rate, 0) for rate in rates], axis=0)
        tables: dict[str, Array] = {}
        for node in nodes:
            per_rate = tau * node.decay_weight(g) / g
            tables |= dict(zip(self.table_names(node), (per_rate * gain, per_rate * loss), strict=True))
        return tables

    def table_names(self, node: Node) -> tuple[str, str]:
        """The names of the tables of the gain and of the loss at `node`."""
        return node.scalar(f"gain_{self._block}"), node.scalar(f"loss_{self._block}")

    def balance(self, f_hat: str, node: Node) -> Kernels:
        """The kernels that add to the Totals of `node`, from the modes `f_hat` of one part of a field."""
        return [exchange.on(f_hat, *self.table_names(node), node.gained, node.lost)] if self else []
