"""What must be known of a field to hold, store or draw it: its name, and whether it is real or a vector."""

import re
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


def fields_as_text(fields: Iterable[FieldInfo]) -> str:
    """The list by which a file names its `fields`, as in "complex A, real n, complex H[3]"."""
    return ", ".join(
        f"{'real' if field.is_real else 'complex'} {field.name}" + (f"[{field.components}]" if field.components else "")
        for field in fields
    )


def fields_from_text(text: str) -> tuple[FieldInfo, ...]:
    """The fields in a list that `fields_as_text` wrote."""
    fields = []
    for entry in text.split(","):
        if not (match := re.fullmatch(r"(real|complex) (\w+)(?:\[([1-3])\])?", entry.strip())):
            raise ValueError(f'cannot read its list of fields, {text!r}: write it as in "complex A, real n, real B[3]"')
        fields.append(FieldInfo(match[2], match[1] == "real", int(match[3] or 0)))
    return tuple(fields)
