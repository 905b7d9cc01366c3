"""The Zakharov system and its terms, as one System. Nothing here knows which scheme or back end steps it.

model.py       `Model`, which users fill in, and the list of all terms
arguments.py   its arguments: the one declaration of each parameter
copies.py      its copies, for a run and for another process
parameters.py  the kinds of parameter: how each is checked, and so how a case gives and stores it
system.py      one Model on one grid: its fields, its linear blocks and its sources
waves.py       the dispersion relations and the coupling, stated once
term.py        what a term is, and what it can add to the equations
terms/         one file per term
measuring/     the row of diagnostics, slaved sound and collapse
growing/       what a growing grid must know
plasma/        `Plasma`: units, thermal levels and Landau damping; `Beam`, and the cells of its distribution
"""

from zakfast.model.arguments import PARAMETERS, parameters_of
from zakfast.model.model import TERMS, Model, require_model
from zakfast.model.plasma.beam import Beam
from zakfast.model.plasma.plasma import Plasma

__all__ = ["PARAMETERS", "TERMS", "Beam", "Model", "Plasma", "parameters_of", "require_model"]
