"""Growth at a rate that depends on the signed wavenumber, as from a beam:    E_t = … + g(kx, ky, kz) E.

It is part of L. Tables hold k and −k once, except along the axes where g tells them apart.
"""

from functools import partial

from zakfast.model.arguments import PARAMETERS
from zakfast.model.parameters import Remembered, symmetry_of
from zakfast.model.term import Contributions, Term


class Growth(Term):
    parameter = PARAMETERS["growth"]

    def add_to(self, equations: Contributions) -> None:
        growth = partial(self.parameter.evaluate, self.value)
        self.function = Remembered(lambda k: -growth(k.components))
        equations.rates["E"].append(self.function)
        equations.symmetries.append(lambda: symmetry_of(growth, self.grid))
