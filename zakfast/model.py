"""The coefficients of the equations."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zakfast import checks, coordinates

DAMPINGS = ("damping_E", "damping_u")
TERMS = ("cubic", *DAMPINGS, "pump")
Damping = float | Callable[[NDArray[np.float64]], Any] | None


@dataclass(frozen=True, eq=False)
class Model:
    """i(E_t + γ_E E) + ΔE = uE − λ|E|²E + f₀ e^{−iωt},    ε²(u_tt + 2γ_u u_t) − Δu = Δ|E|²

    `cubic` is λ. A damping γ is a number, or a function of an array of |k|. `pump` is the field f₀
    on the grid's points, and `pump_frequency` is ω. The default is the Zakharov system itself.
    """

    epsilon: float = 1.0
    cubic: float = 0.0
    damping_E: Damping = None
    damping_u: Damping = None
    pump: Any = None
    pump_frequency: float = 0.0

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "epsilon": checks.positive("epsilon", self.epsilon),
            "cubic": checks.number("cubic", self.cubic),
            "pump_frequency": checks.number("pump_frequency", self.pump_frequency),
        }
        for name in DAMPINGS:
            if (value := getattr(self, name)) is not None and not callable(value):
                checked[name] = checks.number(f"{name}, unless it is a function of k,", value) or None
        if self.pump is not None:
            pump = np.array(checks.field("pump", self.pump, np.shape(self.pump)), complex)
            # Labels are kept until there is a grid to place the pump on.
            checked["pump"] = self.pump.astype(complex).compute() if coordinates.is_labelled(self.pump) else pump
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def terms(self) -> list[str]:
        """Those of TERMS that are switched on."""
        return ["cubic"] * bool(self.cubic) + [name for name in TERMS[1:] if getattr(self, name) is not None]

    @property
    def is_conservative(self) -> bool:
        return set(self.terms) <= {"cubic"}

    def rate(self, name: str, k2: NDArray[np.float64]) -> NDArray[np.float64]:
        """The damping `name` at the wavenumbers √k2."""
        damping = getattr(self, name)
        if not callable(damping):
            return np.full(k2.shape, damping or 0.0)
        k = np.sqrt(k2)
        with np.errstate(all="ignore"):
            values = np.asarray(damping(k.copy()))
        if values.dtype.kind not in "biuf" or values.shape not in ((), k.shape):
            raise ValueError(f"{name}(k) must return real numbers, in the shape of the array k")
        values = np.broadcast_to(values, k.shape).astype(float)
        if not np.isfinite(values).all():
            bad = k[~np.isfinite(values)].min()
            raise ValueError(f"{name} is not finite at k = {bad:g}: give it a value there, as in where(k > 0, ..., 0)")
        return values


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


def sendable(model: Model) -> Model:
    """`model` for another process. The energy needs none of its functions, so those that cannot go stay behind."""
    lost = [name for name, value in vars(model).items() if callable(value) and not _can_be_sent(value)]
    stand_ins: dict[str, Any] = {name: LostFunction(name) for name in lost}
    return replace(model, **stand_ins) if lost else model


def require_model(model: Any) -> Model:
    if not isinstance(model, Model | None):
        raise TypeError(f"model must be a zakfast.Model, not {type(model).__name__}")
    return model or Model()
