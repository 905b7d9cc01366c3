"""`Model`, the coefficients of the equations, and the list of all terms."""

import pickle
from dataclasses import dataclass, replace
from typing import Any

from zakfast.errors import checks
from zakfast.model.parameters import Number, NumberOrFunction, Parameter
from zakfast.model.term import Term
from zakfast.model.terms.cubic import Cubic
from zakfast.model.terms.damping import DampingOfE, DampingOfSound
from zakfast.model.terms.pump import Pump
from zakfast.space.grid import Grid

# Their kernels run in this order.
TERMS: tuple[type[Term], ...] = (Cubic, DampingOfE, DampingOfSound, Pump)

EPSILON = Number("epsilon", checks.positive, default=1.0, in_energy=True)
PARAMETERS: dict[str, Parameter] = {
    parameter.name: parameter for parameter in (EPSILON, *(each for term in TERMS for each in term.parameters))
}


@dataclass(frozen=True, eq=False)
class Model:
    """The coefficients of the equations. The default is the Zakharov system itself.

        i(E_t + γ_E E) + ΔE = uE − λ|E|²E + f₀ e^{−iωt},    ε²(u_tt + 2γ_u u_t) − Δu = Δ|E|²

    Parameters
    ----------
    epsilon : float, default 1
        ε. The speed of sound is 1/ε.
    cubic : float, default 0
        λ.
    damping_E, damping_u : float or callable, optional
        γ_E and γ_u: a number, or a function of an array of |k|.
    pump : array_like, optional
        f₀, on the grid's points.
    pump_frequency : float, default 0
        ω.

    Examples
    --------
    >>> start = zf.State(zf.Grid(8), E=1)
    >>> end = zf.solve(start, 1.0, 0.1, "etd4", model=zf.Model(damping_E=lambda k: 0.5 + k**2))
    >>> round(zf.mass(end) / zf.mass(start), 6)
    0.367879
    """

    epsilon: float = 1.0
    cubic: float = 0.0
    damping_E: NumberOrFunction = None
    damping_u: NumberOrFunction = None
    pump: Any = None
    pump_frequency: float = 0.0

    def __post_init__(self) -> None:
        for name, parameter in PARAMETERS.items():
            value = getattr(self, name)
            if value is not None or parameter.default is not None:
                object.__setattr__(self, name, parameter.checked(value))

    @property
    def kinds_on(self) -> list[type[Term]]:
        """Those of TERMS that are switched on."""
        return [kind for kind in TERMS if kind.is_on(self)]

    def terms_on(self, grid: Grid) -> list[Term]:
        """The terms that are switched on, on `grid`."""
        return [kind(self, grid) for kind in self.kinds_on]

    @property
    def is_conservative(self) -> bool:
        return all(kind.is_conservative for kind in self.kinds_on)

    def sendable(self) -> "Model":
        """For another process. The energy needs none of the functions, so those that cannot go stay behind."""
        lost = [name for name, value in vars(self).items() if callable(value) and not _can_be_sent(value)]
        stand_ins: dict[str, Any] = {name: LostFunction(name) for name in lost}
        return replace(self, **stand_ins) if lost else self


@dataclass(frozen=True)
class LostFunction:
    """In the place of a function that could not be sent to another process."""

    name: str

    def __call__(self, *_: Any) -> Any:
        raise ValueError(f"the function {self.name} stayed in the process that made this State: make the Model again")


def _can_be_sent(function: Any) -> bool:
    try:
        pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def require_model(model: Any) -> Model:
    """`model`, or the Zakharov system itself for None."""
    if not isinstance(model, Model | None):
        raise TypeError(f"model must be a zakfast.Model, not {type(model).__name__}")
    return model or Model()
