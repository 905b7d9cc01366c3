"""The kinds of parameter that a term can have. Case files and stored runs go by the kind, not by the name."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from zakfast.engine import UNNAMED, Symmetry, Wavenumbers
from zakfast.equations.in_time.jumps import CLOSEST
from zakfast.errors import checks, units
from zakfast.model.plasma.beam import Beam
from zakfast.space import coordinates
from zakfast.space.arrays import Array
from zakfast.space.grid import Grid
from zakfast.space.state import BYTES_A_POINT

NumberOrFunction = float | Callable[..., Any] | None
COMPONENTS_OF_K = ("kx", "ky", "kz")
FORMS = "a list of times, or a table of a period and the times within it, such as period = 10 and at = [0, 5]"


@dataclass(frozen=True)
class Parameter(ABC):
    """One argument of Model, which is also a key of a case's [model]. Its line in arguments.py gives the name."""

    name: str = ""
    _: KW_ONLY
    default: Any = None
    si: str | None = None  # a value with a unit is converted by way of this one; None allows plain numbers only
    in_energy: bool = False  # the energy depends on it, so snapshots hold it
    has_components: bool = False  # with a vector field it is a vector too, which a Model may keep as a tuple
    is_non_negative: bool = False

    @abstractmethod
    def checked(self, value: Any) -> Any:
        """`value`, which is not None, as a Model keeps it."""

    def _require_sign(self, values: Any) -> None:
        if self.is_non_negative and np.min(values, initial=0) < 0:
            raise ValueError(f"{self.name} must not be negative, but reaches {np.min(values):g}: clip it at 0")

    def _require_count(self, components: Sequence[Any], count: int) -> None:
        if len(components) != count:
            raise ValueError(f"E has {count} components, so {self.name} needs a list of as many, not {len(components)}")


@dataclass(frozen=True)
class Number(Parameter):
    """A real number."""

    check: Callable[[str, Any], Any] = checks.number

    def checked(self, value: Any) -> Any:
        return self.check(self.name, value)


@dataclass(frozen=True)
class Choice(Parameter):
    """One of some words. None stands for the default, which a case leaves out."""

    words: tuple[str, ...] = ()

    def checked(self, value: Any) -> Any:
        return checks.choice(self.name, self.default if value is None else value, self.words)


@dataclass(frozen=True)
class Amplitude(Parameter):
    """A complex number."""

    def checked(self, value: Any) -> Any:
        if np.ndim(value) and not isinstance(value, str):
            raise TypeError(f"{self.name} must be one number, or with a vector field a list of one for each component")
        return complex(checks.field(self.name, value, ()))

    def components(self, value: Any, count: int) -> list[complex]:
        values = list(value) if isinstance(value, tuple) else [value] * (count if value == 0 else 1)
        self._require_count(values, count)
        return values


@dataclass(frozen=True)
class FormulaText(Parameter):
    """The text of a formula, or a number."""

    example: str = "0.1*cos(x - t)"

    def checked(self, value: Any) -> Any:
        if isinstance(value, str):
            return value
        if callable(value) or isinstance(value, list | tuple) or np.ndim(value):
            lists = ". Only a vector field takes a list of them" if self.has_components else ""
            raise TypeError(f'{self.name} must be a formula in quotes, such as "{self.example}", or a number{lists}')
        number = complex(checks.field(self.name, value, ()))
        return str(number) if number.imag else number.real


def _numbers(what: str, value: Any) -> Any:
    """A list in the place of an array, and a number in the place of an array without axes."""
    return np.asarray(units.without_unit(what, value)).tolist() if hasattr(value, "shape") else value


@dataclass(frozen=True)
class Times(Parameter):
    """A tuple of rising times, or for times that repeat a dict of their `period` and of one such tuple, `at`."""

    def checked(self, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return self._rising(self.name, value) or None
        if "period" not in value or set(value) - {"period", "at"}:
            raise ValueError(f"{self.name} has the keys {', '.join(map(str, value)) or 'none'}, but must be {FORMS}")
        period = checks.positive(f"the period of {self.name}", _numbers(self.name, value["period"]))
        if not (at := self._rising(f"{self.name}.at", value.get("at", 0.0))):
            raise ValueError(f"{self.name}.at is empty: give the times of the jumps within one period")
        if period / len(at) < CLOSEST:
            raise ValueError(
                f"{self.name} has a period of {period:g}, which is too short to tell the jumps apart or to step from "
                "one to the next: check its unit, or use the mean of the drive over a period"
            )
        return {"period": period, "at": at}

    def _rising(self, what: str, value: Any) -> tuple[float, ...]:
        if callable(value) or isinstance(value, str):
            raise TypeError(f"{what} must be {FORMS}")
        is_list = isinstance(value := _numbers(what, value), list | tuple | range | set)
        return tuple(sorted({checks.number(f"each time in {what}", t) for t in (value if is_list else [value])}))


@dataclass(frozen=True)
class BeamParameter(Parameter):
    """A `Beam`."""

    def checked(self, value: Any) -> Any:
        if not isinstance(value, Beam):
            remedy = ". plasma.beam(...) is a frozen beam, and belongs in growth" if callable(value) else ""
            raise TypeError(f"{self.name} must be a zakfast.Beam, not {type(value).__name__}{remedy}")
        return value


@dataclass(frozen=True)
class Function(Parameter):
    """A real number, or a function of the wavenumbers."""

    may_take_length: ClassVar[bool] = True  # |k| alone
    may_take_components: ClassVar[bool] = True  # kx, ky and kz

    words: tuple[str, ...] = ()  # that may stand in its place
    remedy: str = ""  # a further sentence, for values that are complex or not finite
    is_spectrum: bool = False  # it gets every mode, in the grid's shape, so that it can divide by its sum

    def checked(self, value: Any) -> Any:
        if callable(value):
            return value
        if isinstance(value, str) and self.words:
            return checks.choice(self.name, value, self.words)
        self._require_sign(number := checks.number(f"{self.name}, unless it is a function of k,", value))
        return number or None

    def is_directional(self, value: NumberOrFunction) -> bool:
        """Whether `value` takes the components of k, and not just its length."""
        return not self.may_take_length

    @abstractmethod
    def _call(self, value: Any, k2: Array, components: Sequence[Array]) -> tuple[Any, Sequence[Array]]:
        """What to call for the function `value` on these modes, and with which arguments."""

    def _call_on(self, value: Any, k: Sequence[Array]) -> tuple[Any, Sequence[Array]]:
        k = np.broadcast_arrays(*k)
        return self._call(value, sum((each * each for each in k), np.zeros(())), k)

    def on_modes(self, value: NumberOrFunction, k: Sequence[Array]) -> Array:
        """The checked values on the modes with the components `k`. A function of |k| may get that as the only one."""
        return self._at(*self._call_on(value, k))

    def unchecked(self, function: Callable[..., Any], k: Sequence[Array]) -> Array:
        """The values of `function` as `on_modes` gives them, but finite or not, and of any sign."""
        return self._returned(*self._call_on(function, k))

    def _returned(self, value: Callable[..., Any], arguments: Sequence[Array]) -> Array:
        shape = arguments[0].shape
        with np.errstate(all="ignore"):
            values = np.asarray(units.without_unit(f"{self.name}(k)", value(*(k.copy() for k in arguments))))
        if values.dtype.kind not in "biuf" or values.shape not in ((), shape):
            raise ValueError(f"{self.name}(k) must return real numbers, in the shape of the array k{self.remedy}")
        return np.broadcast_to(values, shape).astype(float)

    def _at(self, value: NumberOrFunction, arguments: Sequence[Array]) -> Array:
        if not callable(value):
            return np.full(arguments[0].shape, value or 0.0)
        values = self._returned(value, arguments)
        if not np.isfinite(values).all():
            lowest = np.argmin(np.where(np.isfinite(values), np.inf, sum(k * k for k in arguments)))
            bad = ", ".join(f"{k.flat[lowest]:g}" for k in arguments)
            raise ValueError(
                f"{self.name} is not finite at k = {bad}: give it a value there, as in where(k > 0, ..., 0)"
                f"{self.remedy}"
            )
        self._require_sign(values)
        return values


@dataclass(frozen=True)
class FunctionOfK(Function):
    """A number, or a function of an array of |k|. A file holds it as rows (k, value)."""

    may_take_components = False

    def evaluate(self, value: NumberOrFunction, k2: Array) -> Array:
        """The checked values of `value` at the wavenumbers √k2."""
        return self._at(*self._call(value, k2, ()))

    def _call(self, value: Any, k2: Array, components: Sequence[Array]) -> tuple[Any, Sequence[Array]]:
        return value, [np.sqrt(k2)]


@dataclass(frozen=True)
class FunctionOfComponents(Function):
    """A number, or a function of kx[, ky[, kz]]. A file holds it over coordinates of those names."""

    may_take_length = False

    def evaluate(self, value: NumberOrFunction, k: Sequence[Array]) -> Array:
        """The checked values of `value` at the wavenumbers with the components `k`, which broadcast."""
        return self.on_modes(value, k)

    def _call(self, value: Any, k2: Array, components: Sequence[Array]) -> tuple[Any, Sequence[Array]]:
        try:
            signature = inspect.signature(value) if callable(value) else None
        except ValueError:  # a built-in function may have none
            signature = None
        try:
            if signature:
                signature.bind(*components)
        except TypeError:
            names = ", ".join(COMPONENTS_OF_K[: len(components)])
            raise TypeError(f"on this grid, {self.name} must be a function of ({names})") from None
        return value, np.broadcast_arrays(*components)


@dataclass(frozen=True)
class Relation(Function):
    """A multiplier of the linear waves. The function's parameters are matched by name to k, kx, ky and kz."""

    def checked(self, value: Any) -> Any:
        if isinstance(value, str):
            raise TypeError(f"in Python, {self.name} is a function, as in lambda k: k**2. Formulas belong in a case")
        self.variables(value)
        checked = super().checked(value)
        return 0.0 if checked is None else checked

    def variables(self, value: NumberOrFunction) -> tuple[str, ...]:
        """The names among k, kx, ky and kz that `value` takes. One that a `partial` has fixed stays fixed."""
        if not callable(value) or isinstance(value, np.ufunc):
            return ("k",)
        try:
            parameters = inspect.signature(value).parameters.values()
        except ValueError:  # a built-in function may have no signature
            return ("k",)
        fixed = value.keywords if isinstance(value, partial) else {}
        names = tuple(each.name for each in parameters if each.name in {"k", *COMPONENTS_OF_K} - fixed.keys())
        for each in parameters:
            is_needed = each.default is each.empty and each.kind is not each.VAR_KEYWORD
            if each.kind is each.VAR_POSITIONAL or (is_needed and each.name not in names):
                raise TypeError(f"{self.name} has the parameter {each}: name each of them k, kx, ky or kz")
        if not names:
            raise TypeError(f"{self.name} must have a parameter named k, kx, ky or kz, or be a number")
        return names

    def is_directional(self, value: NumberOrFunction) -> bool:
        return self.variables(value) != ("k",)

    def evaluate(self, value: NumberOrFunction, k2: Array, components: Sequence[Array] = ()) -> Array:
        """The checked values of `value` at the wavenumbers √k2. A directional function needs their `components`.

        One that the grid lacks keeps the function's default, and is 0 if there is none.
        """
        return self._at(*self._call(value, k2, components))

    def _call(self, value: Any, k2: Array, components: Sequence[Array]) -> tuple[Any, Sequence[Array]]:
        if not callable(value):
            return value, [k2]
        names = self.variables(value)

        def of_components(*k: Array) -> Any:
            known = dict(zip(COMPONENTS_OF_K, (*k, 0 * k2, 0 * k2), strict=False)) | {"k": np.sqrt(k2)}
            parameters = inspect.signature(value).parameters
            for name in COMPONENTS_OF_K[len(k) :]:
                if name in names and parameters[name].default is not inspect.Parameter.empty:
                    del known[name]
            return _called(value, {name: known[name] for name in names if name in known})

        if not self.is_directional(value):
            return lambda k: _called(value, {"k": k}), [np.sqrt(k2)]
        return of_components, np.broadcast_arrays(*components)


def _called(function: Callable[..., Any], arguments: dict[str, Array]) -> Any:
    """Call `function` with `arguments` by name, or in their order if `function` takes no names."""
    try:
        inspect.signature(function).bind(**arguments)
    except (TypeError, ValueError):
        return function(*arguments.values())
    return function(**arguments)


class Remembered:
    """A function of the modes that is called once for each batch of them, however many tables are built."""

    def __init__(self, function: Callable[[Wavenumbers], Array]) -> None:
        self._function = function
        self._seen: dict[Hashable, tuple[Wavenumbers, Array]] = {}

    def __call__(self, k: Wavenumbers) -> Array:
        if k.batch is None:
            return np.zeros(k.k2.shape)
        if k.batch == UNNAMED:
            return self._function(k)
        if k.batch not in self._seen:
            self._seen[k.batch] = k, self._function(k)
        return self._seen[k.batch][1]

    def agrees_with(self, other: "Remembered") -> bool:
        """On all modes that `other` has seen. Comparing the functions would miss a change in what they refer to."""
        return all(np.array_equal(self(k), values) for k, values in other._seen.values())


def symmetry_of(function: Callable[[Sequence[Array]], Array], grid: Grid) -> Symmetry:
    """Of a `function` of the components of k, on the modes of `grid`. All ranks must call it."""
    differs = np.zeros(grid.ndim, bool)
    grid.require_memory(BYTES_A_POINT)  # or a grid that is far too large would be searched first
    with grid.ranks.together():
        for _, k in grid.blocks(grid.k):
            values = function(k)
            for axis in range(grid.ndim):
                mirrored = [conjugate_k(each, grid, n) if n == axis else each for n, each in enumerate(k)]
                differs[axis] = differs[axis] or not np.array_equal(values, function(mirrored))
    return Symmetry(True, frozenset(np.flatnonzero(grid.ranks.max(differs)).tolist()))


def conjugate_k(k: Array, grid: Grid, axis: int) -> Array:
    """−k for the wavenumbers `k` along one axis of `grid`, whose Nyquist mode is its own conjugate."""
    is_nyquist = np.rint(k * grid.length[axis] / np.pi) == -grid.shape[axis]
    return np.where(is_nyquist, k, 0.0 - k)


@dataclass(frozen=True)
class Profile(Parameter):
    """A number, or a field on the grid's points."""

    is_real: bool = False

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(float if self.is_real else complex)

    def checked(self, value: Any) -> Any:
        if coordinates.is_labelled(value):  # it is placed, and checked, once the grid is known
            return value.astype(float if self.is_real and value.dtype.kind != "c" else complex).compute()
        value = units.without_unit(self.name, value)
        try:
            shape = np.shape(value)
        except ValueError:
            raise ValueError(f"the rows of {self.name} differ in length: only a vector field takes a list") from None
        values = checks.field(self.name, value, shape, self.is_real)
        self._require_sign(values)
        return np.array(values, self.dtype)

    def on(self, grid: Grid, value: Any) -> Array:
        """The field `value` on this rank's rows of `grid`."""
        self._require_sign(values := coordinates.field(self.name, value, grid, self.is_real))
        return values

    def components(self, grid: Grid, value: Any, count: int) -> list[Array]:
        """The vector field `value` on this rank's rows of `grid`, for each of the `count` components of E."""
        values = list(value) if isinstance(value, tuple) else coordinates.components(value, grid) or [value]
        self._require_count(values, count)
        return [self.on(grid, each) for each in values]
