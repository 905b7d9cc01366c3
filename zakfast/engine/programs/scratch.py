"""A thread's scratch memory: the interpreter's header, then tiles, and then the planes of a compact 3D layout."""

from zakfast.engine.compiler.instructions import Operand, Place
from zakfast.engine.memory.layout import Holds, ceil_div
from zakfast.engine.programs.interpreter import HEADER
from zakfast.engine.programs.plan import Plan

WORKING_TILES = 4


class Scratch:
    """Shares out a thread's scratch memory for one pass. `bytes` is enough for any pass of the `plan`."""

    def __init__(self, plan: Plan) -> None:
        self._layout = layout = plan.layout
        longest = max(layout.n0, layout.n1, ceil_div(layout.n2, layout.lanes) * layout.lanes)
        self._tile_bytes = layout.unit * (longest + 3)
        self._planes_start = HEADER + (plan.most_fields + WORKING_TILES) * self._tile_bytes
        planes = sum(plan.work_arrays[real, Holds.TRANSIT] * self._plane_bytes(real) for real in (False, True))
        self.bytes = ceil_div(self._planes_start + planes, 4096) * 4096
        self._tiles: dict[str, Operand] = {}
        self._planes: dict[int, Operand] = {}
        self._next_plane = self._planes_start

    def _plane_bytes(self, real: bool) -> int:
        return self._layout.unit * self._layout.spectrum(real).plane_units

    def tile(self, name: str) -> Operand:
        """The tile of scratch memory for the field or the working tile `name`."""
        return self._tiles.setdefault(name, Operand(Place.SCRATCH, HEADER + len(self._tiles) * self._tile_bytes))

    def plane(self, address: int, real: bool) -> Operand:
        """The plane of scratch memory that stands in for a slab of the array at `address`."""
        if address not in self._planes:
            self._planes[address] = Operand(Place.PLANE_REAL if real else Place.PLANE_COMPLEX, self._next_plane)
            self._next_plane += self._plane_bytes(real)
        return self._planes[address]
