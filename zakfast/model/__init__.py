"""The equations, as y′ = Ly + N(y). Nothing here knows which scheme steps them.

model.py       `Model`, which users fill in, and the list of all terms
arguments.py   its arguments: the one declaration of each parameter
copies.py      its copies, for a run and for another process
parameters.py  the kinds of parameter: how each is checked, and so how a case gives and stores it
term.py        what every term has, and the places in a step at which terms act
terms/         one file per term, and the ways in which a term can add to L, to N and to the balances
fields.py      how E is held: as a scalar, or as the parts of a vector
waves.py       the dispersion relations and the coupling, stated once
linear.py      L, with the rates of rates.py and the functions φ_n(τL) of phi.py
system.py      L and N of one Model on one grid, which is what a scheme sees
plasma/        `Plasma`: units, thermal levels and Landau damping; `Beam`, and the cells of its distribution
"""

from zakfast.model.arguments import PARAMETERS, parameters_of
from zakfast.model.model import TERMS, Model, require_model
from zakfast.model.plasma.beam import Beam
from zakfast.model.plasma.plasma import Plasma

__all__ = ["PARAMETERS", "TERMS", "Beam", "Model", "Plasma", "parameters_of", "require_model"]
