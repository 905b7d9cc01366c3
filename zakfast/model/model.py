"""`Model`, the coefficients of the equations, and the list of all terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from zakfast.equations.builder import SystemBuilder
from zakfast.errors.keywords import suggests_keywords
from zakfast.host.ranks import Ranks
from zakfast.model.arguments import PARAMETERS, parameters_of
from zakfast.model.copies import Copyable
from zakfast.model.growing.profiles import interpolated_model, profiles_of
from zakfast.model.parameters import Amplitude, Number, Profile
from zakfast.model.plasma.magnetic import check_magnetised
from zakfast.model.plasma.plasma import Plasma, plasma_of, warn_of_other_plasmas, warn_of_other_units
from zakfast.model.system import ZakharovSystem
from zakfast.model.term import Term
from zakfast.model.terms.absorber import Absorber
from zakfast.model.terms.background import Background
from zakfast.model.terms.beam import RelaxingBeam
from zakfast.model.terms.clamp import Clamp
from zakfast.model.terms.cubic import Cubic
from zakfast.model.terms.damping import DampingOfE, DampingOfSound, TransverseDamping
from zakfast.model.terms.envelope import check_envelope
from zakfast.model.terms.forcing import ForcingOfE, ForcingOfSound
from zakfast.model.terms.growth import Growth
from zakfast.model.terms.noise import NoiseOfE, NoiseOfSound
from zakfast.model.terms.pump import Pump
from zakfast.model.waves import RELATIONS
from zakfast.space.fourier import resample_field
from zakfast.space.grid import Grid
from zakfast.space.state import State

# They are added to the equations in this order.
TERMS: tuple[type[Term], ...] = (
    Cubic,
    Background,
    DampingOfE,
    DampingOfSound,
    TransverseDamping,
    Growth,
    Pump,
    Absorber,
    ForcingOfE,
    ForcingOfSound,
    NoiseOfE,
    NoiseOfSound,
    Clamp,
    RelaxingBeam,
)
WITH_ENVELOPE = [kind.name() for kind in TERMS if kind.has_envelope]


class PlasmasAlpha(float):
    """An alpha that is a plasma's. It follows when `dataclasses.replace` gives the Model another plasma."""


@suggests_keywords
@dataclass(frozen=True, eq=False)
class Model(Copyable, SystemBuilder):
    """The coefficients of the equations. The default is the Zakharov system itself.

        E_t = iΔE − i(u + b − λρ)E − i f₀ e^{−iωt} − (γ_E − g)E − aE + noise,    ρ = |E|²
        u_t = v − au,    v_t = Δ(u + ρ)/ε² − 2γ_u v − av + noise

    All values are in the model's units, which are dimensionless. With a `plasma`, they may carry SI units instead.
    Arrays are copied. A function of k is read at the start of each run, as if it were called with all modes at once.

    Parameters
    ----------
    epsilon : float, default 1
        ε. The speed of sound is 1/ε.
    cubic : float, default 0
        λ, the strength of a cubic term. A positive λ is focusing.
    damping_E, damping_u : float or callable, optional
        The damping rates γ_E and γ_u: a number, or a function of an array of |k|.
    pump : array_like, optional
        f₀, a source of E on the grid's points.
    pump_frequency : float, default 0
        ω, the angular frequency of the pump and of the clamp.
    plasma : Plasma, optional
        For "thermal" noise, the default `alpha`, SI units in pictures and datasets, and to convert
        arguments and times that carry units (astropy, pint, or a DataArray's `units`).
    growth : float or callable, optional
        The growth rate g: a number, or a function of the arrays kx[, ky[, kz]].
    clamp : complex, optional
        E₀. The mean of E is held at E₀ e^{−iωt}.
    background, absorber : array_like, optional
        A fixed density profile b, and the rate a ≥ 0 of an absorbing layer, on the grid's points.
    noise_E, noise_u : float, callable or "thermal", optional
        The strengths q ≥ 0 of white noise: a number, or a function of an array of |k|.
    seed : int, optional
        The seed of the noise. By default one is chosen, and kept here.
    field : {"scalar", "electrostatic", "electromagnetic"}, default "scalar"
        With a vector field, `pump` and `clamp` have a value for each component.
    alpha : float, optional
        α, the dispersion of an electromagnetic field's transverse waves. By default the plasma's.
    damping_T : float or callable, optional
        The damping rate of transverse waves, given like `damping_E`.
    dispersion_E, dispersion_u, coupling : float or callable, optional
        A, B and C in iE_t = AE + uE and ε²u_tt + B²u = −Cρ, in the model's units. By default A = B² = C = k².
        A function takes arrays, and its parameters are matched by name to k, kx, ky and kz.
    forcing_E, forcing_u : str, optional
        f_E and f_u in iE_t = … + f_E and ε²u_tt = … + f_u: formulas in x, y, z, t, E and u. With a vector field,
        they use Ex, Ey and Ez, and `forcing_E` is a list.
    envelope : str, optional
        A complex formula in t that multiplies `pump` and `clamp`, such as "(t % 10) < 5".
    jumps : sequence of float or dict, optional
        The times at which the envelope or a forcing is not smooth.
        Times that repeat are given as {"period": 10, "at": [0, 5]}.
    beam : Beam, optional
        A beam of electrons that relaxes, in 1D. It needs a `plasma`, and Landau damping in `damping_E`.

    Examples
    --------
    >>> start = zf.State(zf.Grid(8), E=1)
    >>> end = zf.solve(start, 1.0, 0.1, "etd4", model=zf.Model(damping_E=lambda k: 0.5 + k**2))
    >>> round(zf.mass(end) / zf.mass(start), 6)
    0.367879
    """

    def __post_init__(self) -> None:
        if isinstance(self.alpha, PlasmasAlpha) and (self.plasma or self.field != "electromagnetic"):
            self._set({"alpha": None})
        self._set({"field": PARAMETERS["field"].checked(self.field)})
        self._require_plasma_type()
        for name, parameter in PARAMETERS.items():
            value = self.converted(name, getattr(self, name), parameter.si)
            is_list = isinstance(value, list | tuple) or isinstance(parameter, Amplitude) and np.ndim(value) == 1
            if parameter.has_components and self.is_vector and is_list:
                self._set({name: tuple(map(parameter.checked, value))})
            elif value is not None or parameter.default is not None:
                self._set({name: parameter.checked(value)})
        self._check_plasma()
        check_magnetised(self)
        self._check_alpha()
        check_envelope(self, WITH_ENVELOPE)
        for kind in self.kinds_on:
            self._set(kind.complete(self))
        self._set({"_unstored": tuple(name for name in self._unstored if name not in self.departures)})

    def _require_plasma_type(self) -> None:
        if not isinstance(self.plasma, Plasma | None):
            raise TypeError(f"plasma must be a zakfast.Plasma, not {type(self.plasma).__name__}")

    def converted(self, what: str, value: Any, si: str | None) -> Any:
        """The quantity `what`, whose SI unit is `si`, in the model's units if there is a plasma to convert it."""
        if isinstance(value, dict):
            return {key: self.converted(what, item, si) for key, item in value.items()}
        return self.plasma.converted(what, value, si) if self.plasma else value

    def _check_plasma(self) -> None:
        if self.plasma and self.epsilon != 1:
            raise ValueError(f"a plasma's units are those with epsilon = 1, not {self.epsilon:g}: leave epsilon out")
        warn_of_other_plasmas({name: getattr(self, name) for name in PARAMETERS}, self.plasma, "Model")

    def _check_alpha(self) -> None:
        if self.field != "electromagnetic":
            if self.alpha is not None:
                raise ValueError('alpha belongs to transverse waves: give field="electromagnetic" too, or leave it out')
        elif self.alpha is None or self.plasma and self.alpha == self.plasma.alpha:
            if self.plasma is None:
                raise ValueError("an electromagnetic field needs alpha, which is c²/(3v_e²): give it, or a plasma")
            self._set({"alpha": PlasmasAlpha(self.plasma.alpha)})

    @property
    def is_vector(self) -> bool:
        return self.field != "scalar"

    @property
    def numbers(self) -> dict[str, float]:
        """Its real coefficients by name, for formulas to use."""
        given = {each.name: getattr(self, each.name) for each in parameters_of(Number)}
        return {name: value for name, value in given.items() if isinstance(value, float)}

    @property
    def changes_start(self) -> bool:
        """Whether a run changes its start at once: by projecting E, by setting its mean, or by adding electrons."""
        return self.field == "electrostatic" or any(kind.changes_start for kind in self.kinds_on)

    @property
    def is_random(self) -> bool:
        return any(kind.is_random for kind in self.kinds_on)

    @property
    def has_split_terms(self) -> bool:
        return any(kind.is_split_off for kind in self.kinds_on)

    @property
    def kinds_on(self) -> list[type[Term]]:
        """Those of TERMS that are switched on."""
        return [kind for kind in TERMS if kind.is_on(self)]

    @property
    def departures(self) -> list[str]:
        """The names of the parameters by which the equations differ from the Zakharov system itself."""
        return [*["epsilon"] * (self.epsilon != 1), *self.relations, *(kind.name() for kind in self.kinds_on)]

    @property
    def relations(self) -> list[str]:
        """The names of the dispersion relations, and of the coupling, if they are given."""
        return [relation.name for relation in RELATIONS if getattr(self, relation.name) is not None]

    @property
    def is_conservative(self) -> bool:
        return all(kind.is_potential for kind in self.kinds_on)

    def system_on(self, grid: Grid, components: int = 0, cutoff: float | None = None) -> ZakharovSystem:
        return ZakharovSystem(self, grid, components, cutoff)

    def fitted(self, state: State) -> State:
        """`state`, whose E must be a vector if the model's is. A scalar serves in 1D, and anywhere if it is zero."""
        warn_of_other_units("the start", plasma_of(state), self.plasma)
        if state._components and not self.is_vector:
            raise ValueError(
                'E is a vector, but the model is scalar: give model=Model(field="electrostatic") or "electromagnetic"'
            )
        if state._components or not self.is_vector:
            return state
        if state.grid.ndim > 1 and state.grid.ranks.max(state.E.any()):
            raise ValueError(
                f"an {self.field} field is a vector, but E is a scalar: give its components, as in (Ex, Ey)"
            )
        return state._replaced({"E": np.broadcast_to(state.E, (state.grid.ndim, *state.E.shape))})

    def extensions(self, without_potentials: bool = False) -> list[str]:
        names = sorted(kind.name() for kind in self.kinds_on if not (without_potentials and kind.is_potential))
        return names + [f"an {self.field} field"] * self.is_vector

    def why_fixed_steps(self) -> str | None:
        return next(filter(None, (kind.why_fixed_steps for kind in self.kinds_on)), None)

    def why_fixed_grid(self) -> str | None:
        return next(filter(None, (kind.why_fixed_grid for kind in self.kinds_on)), None)

    def on_other_grids(self, grid: Grid, components: int) -> Callable[[Grid], "Model"]:
        return partial(interpolated_model, self, profiles_of(self), components, grid)

    def agreed(self, ranks: Ranks) -> "Model":
        """With the first rank's seed. All ranks must call it."""
        seed = ranks.gather(self.seed)[0]
        return self if seed == self.seed else replace(self, seed=seed)

    def facts(self) -> dict[str, Any]:
        """Its arguments. Of fields and functions, only that they are given."""
        given = {each.name: getattr(self, each.name) for each in fields(self)}
        plain = int | float | complex | str | Plasma | None
        return {name: value if isinstance(value, plain) else "a field or a function" for name, value in given.items()}

    def resampled(self, old: Grid, new: Grid) -> "Model":
        """For a State that moves from `old` to `new`. Of the fields, only those that its energy needs move too."""
        moved: dict[str, Any] = {}
        for profile in parameters_of(Profile):
            if profile.in_energy and (value := getattr(self, profile.name)) is not None:
                moved[profile.name] = resample_field(old, profile.on(old, value), new)
        return replace(self, **moved).as_read_by(self)

    def for_run(self, grids: Sequence[Grid]) -> "Model":
        """As a run on `grids` and its States keep it: later changes to what the user gave do not reach them."""
        profiles = [getattr(self, each.name) for each in parameters_of(Profile) if each.in_energy]
        return (self if all(each is None for each in profiles) else self.read_only()).read_on(grids)


def require_model(model: Any) -> Model:
    """`model`, or the Zakharov system itself for None."""
    if not isinstance(model, Model | None):
        raise TypeError(f"model must be a zakfast.Model, not {type(model).__name__}")
    return model or Model()
