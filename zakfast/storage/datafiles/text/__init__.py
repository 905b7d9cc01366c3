"""Tables of numbers as text: `cells` reads the numbers, `header` the names and units, and `table` joins them."""

from zakfast.storage.datafiles.text.table import decode, is_text, opened

__all__ = ["decode", "is_text", "opened"]
