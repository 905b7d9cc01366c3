"""The options that `solve`, `Simulation` and `run` share, checked before any work."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from zakfast.equations.builder import SystemBuilder
from zakfast.errors import checks
from zakfast.model import require_model
from zakfast.schemes import SCHEMES, Scheme, scheme_named, trigonometric
from zakfast.simulation.growing.shapes import checked_max_shape, with_shape
from zakfast.space.grid import Grid

BITS = {"double": 64, "single": 32}
SMALLEST_TOL = {"double": 1e-13, "single": 1e-5}
DEALIASED = 2 / 3
DEFAULT_SCHEME, GENERAL_SCHEME = "trig2", "etd4"  # the second is the default where the first cannot serve


def builder_of(model: Any) -> Any:
    """The SystemBuilder for the argument `model`. None stands for the Zakharov system itself."""
    return model if isinstance(model, SystemBuilder) else require_model(model)


def _those_that(have: Any) -> str:
    return " or ".join(repr(name) for name, scheme in SCHEMES.items() if have(scheme))


def why_unsuited(scheme: Scheme, model: SystemBuilder) -> str | None:
    """Why `scheme` cannot solve `model`, or None if it can."""
    features = model.extensions(without_potentials=scheme.has_potentials)
    if features and not scheme.has_terms:
        return f"{scheme.name} does not support {' or '.join(features)}"
    return None


def default_scheme(model: SystemBuilder, has_tol: bool) -> Scheme:
    """The scheme of a run that names none."""
    usual = SCHEMES[DEFAULT_SCHEME]
    is_unsuited = why_unsuited(usual, model) or (has_tol and not usual.adaptive)
    return SCHEMES[GENERAL_SCHEME] if is_unsuited else usual


@dataclass(frozen=True)
class Sampling:
    """What a run samples, at the times start + n × every. With fixed steps, those are whole steps."""

    start: float
    every: float
    modes: NDArray[np.int64]  # signed numbers, as [mode][axis]
    points: NDArray[np.int64]  # indices, likewise
    fields: tuple[str, ...]  # the names of those that are sampled

    @property
    def modes_of_real_fields(self) -> NDArray[np.int64]:
        """`modes`, but only one of each pair k and −k."""
        return np.array(sorted({max(tuple(j), tuple(-j)) for j in self.modes}), np.int64).reshape(
            -1, self.modes.shape[1]
        )


@dataclass(frozen=True)
class Options:
    tau: float | None
    scheme: Scheme
    threads: int | None
    precision: str
    dealias: bool
    tol: float | None
    model: Any  # a SystemBuilder, such as a Model
    components: int = 0  # of a vector field; 0 for one along each axis
    sampling: Sampling | None = None
    may_change_scheme: bool = False  # it is the default, and the grid may yet show that it does not suit
    max_shape: Any = None  # to which the grid may grow; after `for_run`, a number for each axis
    divisors: tuple[int, ...] = ()  # of the points along each axis, as it grows
    model_on: Callable[[Grid], Any] | None = None  # the model on another grid

    @classmethod
    def checked(
        cls,
        tau: Any = None,
        scheme: Any = None,
        threads: Any = None,
        precision: Any = "double",
        dealias: Any = False,
        tol: Any = None,
        model: Any = None,
        max_shape: Any = None,
    ) -> Self:
        model = builder_of(model)
        options = cls(
            tau=None if tau is None else checks.positive("tau", model.converted("tau", tau, "s")),
            scheme=default_scheme(model, tol is not None) if scheme is None else scheme_named(scheme),
            threads=None if threads is None else checks.count("threads", threads),
            precision=checks.choice("precision", precision, BITS),
            dealias=checks.flag("dealias", dealias),
            tol=None if tol is None else checks.positive("tol", tol),
            model=model,
            may_change_scheme=scheme is None,
            max_shape=max_shape,
        )
        options.check_together()
        return options

    def check_together(self) -> None:
        name, adaptive = self.scheme.name, _those_that(lambda scheme: scheme.adaptive)
        if self.max_shape is not None and (reason := self.model.why_fixed_grid()):
            raise ValueError(f"{reason}: leave out max_shape")
        if self.max_shape is not None and self.tol is None:
            raise ValueError(f"max_shape needs tol, which says when to refine the grid: give tol, with {adaptive}")
        if self.tol is None and self.tau is None:
            raise ValueError(f"give the time step tau, or tol for automatic steps with {adaptive}")
        if self.tol is not None and not self.scheme.adaptive:
            raise ValueError(f"{name} has no automatic steps: use tol with {adaptive}, or give tau alone")
        if self.tol is not None and not (least := SMALLEST_TOL[self.precision]) <= self.tol < 1:
            raise ValueError(f"tol must lie between {least:g} and 1 in {self.precision} precision, not {self.tol:g}")
        if self.tol is not None and (reason := self.model.why_fixed_steps()):
            raise ValueError(f"{reason}: give tau, not tol")
        if reason := why_unsuited(self.scheme, self.model):
            others = _those_that(lambda scheme: not why_unsuited(scheme, self.model))
            raise ValueError(f"{reason}: use the scheme {others}")

    def for_run(self, grid: Grid, components: int) -> Self:
        """With the `components` of the first field, a scheme that suits `grid`, and the first rank's seed."""
        model = self.model.agreed(grid.ranks)
        max_shape = None if self.max_shape is None else checked_max_shape(self.max_shape, grid)
        model = model.for_run([grid, with_shape(grid, max_shape)] if max_shape else [grid])
        options = replace(self, model=model, components=components, may_change_scheme=False)
        if self.max_shape is not None:
            model_on = self.model_on or model.on_other_grids(grid, components)
            options = replace(options, max_shape=max_shape, model_on=model_on)
        return replace(options, scheme=self._scheme_on(grid))

    def moved(self, old: Grid, new: Grid) -> Self:
        """For a run whose grid grows from `old` to `new`. All ranks must call it."""
        if old == new:
            return self
        assert self.model_on
        sampling = self.sampling and replace(self.sampling, points=self.sampling.points * new.shape // old.shape)
        return replace(self, model=self.model_on(new).as_read_by(self.model), sampling=sampling)

    def _scheme_on(self, grid: Grid) -> Scheme:
        if not self.scheme.weaknesses.has_elliptic_solve or not (
            reason := trigonometric.why_unsuited(self.system_on(grid))
        ):
            return self.scheme
        if self.may_change_scheme:
            return SCHEMES[GENERAL_SCHEME]
        others = _those_that(
            lambda scheme: not scheme.weaknesses.has_elliptic_solve and (scheme.adaptive or not self.tol)
        )
        raise ValueError(f"{self.scheme.name} {reason}: use the scheme {others}")

    def system_on(self, grid: Grid) -> Any:
        """The System of the model on `grid`."""
        return self.model.system_on(grid, self.components, DEALIASED if self.dealias else None)

    @property
    def cutoff(self) -> float:
        """The largest wavenumber in use, as a share of the grid's."""
        return DEALIASED if self.dealias else 1.0
