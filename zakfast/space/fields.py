"""What must be known of a field to hold, store or draw it: its name, and whether it is real or a vector."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class FieldInfo:
    """The description of a field, without its values.

    Parameters
    ----------
    name
        The field's key in `State.fields`.
    is_real
        Whether its values are real. Otherwise they are complex.
    components
        The number of components of a vector; 0 for a scalar.
    """

    name: str
    is_real: bool
    components: int = 0

    @property
    def count(self) -> int:
        """The number of arrays that hold the field. A scalar is its own one component."""
        return max(self.components, 1)

    @property
    def numbers_per_point(self) -> int:
        """The real numbers that the field has at each grid point."""
        return self.count * (1 if self.is_real else 2)


def zakharov_fields(components: int = 0) -> tuple[FieldInfo, ...]:
    """The fields of the Zakharov system, whose E has `components`."""
    return FieldInfo("E", False, components), FieldInfo("u", True), FieldInfo("ut", True)


def bytes_per_point(fields: Iterable[FieldInfo]) -> int:
    """The memory that `fields` take at each grid point, in double precision."""
    return 8 * sum(field.numbers_per_point for field in fields)
