"""Growth at a rate that depends on the signed wavenumber, as from a beam:    E_t = … + g(kx, ky, kz) E.

It is part of L. Tables hold k and −k once, except along the axes where g tells them apart.
"""

from typing import Any

from zakfast.engine import Symmetry, Wavenumbers
from zakfast.model.arguments import PARAMETERS
from zakfast.model.parameters import Array, Remembered, symmetry_of
from zakfast.model.terms.ways import Rate

GROWTH = PARAMETERS["growth"]


class Growth(Rate):
    parameters = (GROWTH,)
    damps = "E"

    def __init__(self, system: Any) -> None:
        super().__init__(system)
        self.function = self._rate = Remembered(lambda k: -GROWTH.evaluate(self.value, k.components))

    def rate(self, k: Wavenumbers) -> Array:
        return self._rate(k)

    def symmetry(self) -> Symmetry:
        return symmetry_of(lambda k: GROWTH.evaluate(self.value, k), self.grid)
