"""How objects show themselves in a notebook.

States and Runs lie below the pictures, and cannot import them. So the package hands its painter to this module.
"""

from collections.abc import Callable
from typing import Any, ClassVar


class ShownInNotebooks:
    """The base of the classes that show themselves in a notebook, as the HTML that the painter makes of them."""

    _painter: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return ShownInNotebooks._painter(self)


def paint_with(painter: Callable[[Any], str]) -> None:
    """Set the function that turns a State or a Run into HTML."""
    ShownInNotebooks._painter = painter
