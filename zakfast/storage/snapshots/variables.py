"""What the writer and the reader of snapshots agree on: the versions, and the names of the variables."""

from typing import Any

import numpy as np

from zakfast.model import PARAMETERS
from zakfast.space.fields import FieldInfo

# A file has the lowest version that can hold it. 2 adds the dimension `component`. 3 adds the distribution of a beam,
# and dispersion relations among the `terms`: a reader that overlooks those computes the energy of other equations.
# 4 adds the attribute `fields`, for a system other than Zakharov's.
SCALAR_FORMAT, VECTOR_FORMAT, PLASMA_FORMAT, FORMAT = 1, 2, 3, 4
NO_TERMS = "none"
IN_ENERGY = [parameter for parameter in PARAMETERS.values() if parameter.in_energy]


def variables_of(field: FieldInfo) -> dict[str, Any]:
    """The names of the variables that hold `field`, each with the function that takes its part of the values."""
    return {field.name: np.real} if field.is_real else {f"{field.name}_real": np.real, f"{field.name}_imag": np.imag}
