"""Fuse kernels into one loop of vector code.

A kernel is run once, in Python, on stand-ins for its arguments whose arithmetic emits instructions. What one kernel
writes to a Field stays in registers for the next, and goes to memory only if something after the loop needs it.
"""

import uuid
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from llvmlite import ir

from zakfast.engine.compiler import machine_code, trees
from zakfast.engine.compiler.elementary import DOUBLE, Vector, as_complex, select
from zakfast.engine.compiler.ingredients import ingredients
from zakfast.engine.compiler.instructions import NEXT, Place
from zakfast.engine.compiler.random import Key
from zakfast.engine.compiler.vectors import (
    INDEX,
    Complex,
    Real,
    VectorFormat,
    counted,
    load_index,
    prefetch,
    vector_bytes,
)
from zakfast.engine.language.expressions import Assignments, Expression
from zakfast.engine.language.in_numpy import accesses
from zakfast.engine.language.kernels import Field, Peak, Scalar, Table, Total, keep_largest

ROWS_WITH_NOISE = 2  # per iteration: a random number is one long chain of operations, and two can run side by side
AHEAD = 512  # bytes by which a loop prefetches an array that it reads in order
ROLES = {role.__name__: role for role in (Field, Table, Scalar, Total, Peak)} | {"Key": Scalar}

_addresses: dict[Hashable, int] = {}  # of the loops that this process has, by all that their code depends on


class Slot(NamedTuple):
    """One argument of a loop. At run time, its record gives a place and an offset from that."""

    role: str  # the name of a role; "Key" for a Scalar that is one; or "Rows" for a list of a Table's rows
    is_complex: bool = False
    is_stored: bool = False  # of a Field: what the kernels write is needed after the loop
    rows: int | None = None  # of a Table: the slot that lists its row for each row of the block, unless they agree
    is_prefetched: bool = False  # of a Field of modes, or of a Table that belongs to the step


@dataclass(frozen=True)
class FusedLoop:
    """Some kernels that run as one loop, with all that the loop's code depends on."""

    calls: tuple[tuple[Callable[..., None], tuple[int, ...]], ...]  # each kernel's function, and its slots
    slots: tuple[Slot, ...]
    bits: int
    vector_bytes: int = field(default_factory=vector_bytes)


class _Row(NamedTuple):
    """One of the rows of a block that an iteration of the loop works on."""

    index: Any
    is_new: Any  # false if the block has ended, so that the last row comes again; None if that cannot be


def _joined(rows: list[Any]) -> Any:
    """Join `rows`, whose number is a power of two, into one long vector."""
    if isinstance(rows[0], Complex):
        return Complex(_joined([z.re for z in rows]), _joined([z.im for z in rows]))
    while len(rows) > 1:
        rows = [a.shuffle(b, list(range(2 * a.value.type.count))) for a, b in zip(rows[::2], rows[1::2], strict=True)]
    return rows[0]


def _split(z: Any, count: int) -> list[Any]:
    """Split the long vector `z` into `count` rows. It is the reverse of `_joined`."""
    if isinstance(z, Complex):
        return [Complex(*pair) for pair in zip(_split(z.re, count), _split(z.im, count), strict=True)]
    lanes = z.value.type.count // count
    return [z.shuffle(z, list(range(n * lanes, (n + 1) * lanes))) for n in range(count)] if count > 1 else [z]


class _Sum:
    """A Total or a Peak, in double precision. It stays in a register while the loop runs."""

    def __init__(self, emitter: "_Emitter", is_peak: bool) -> None:
        self.emitter, self.builder = emitter, emitter.builder
        self.combine: Callable[[Real, Real], Real] = Real.maximum if is_peak else Real.__add__
        self.wide = ir.VectorType(DOUBLE, emitter.vector.count)
        self.empty = Real(self.builder, self.wide([float("-inf") if is_peak else 0.0] * self.wide.count))
        self.register = self.builder.alloca(self.wide)
        self.builder.store(self.empty.value, self.register)

    @property
    def value(self) -> Real:
        return Real(self.builder, self.builder.load(self.register, typ=self.wide))

    def __iadd__(self, x: Real) -> Self:
        for row, part in zip(self.emitter.rows, _split(x, len(self.emitter.rows)), strict=True):
            widened = Real(self.builder, self.builder.fpext(part.value, self.wide))
            counted = widened if row.is_new is None else select(row.is_new, widened, self.empty)
            self.builder.store(self.combine(self.value, counted).value, self.register)
        return self

    def add_to(self, address: Any, is_in_use: Any) -> None:
        """Combine the sum with the lanes at `address`. Lanes that are padding do not count."""
        before = Real.load(self.builder, self.wide, address)
        self.combine(before, select(is_in_use, self.value, self.empty)).store(address)


keep_largest.register(_Sum, _Sum.__iadd__)  # type: ignore[arg-type]


class _Element:
    """A Field or a Table, as a block whose only element is the loop's present one."""

    size = 1

    def __init__(self, emitter: "_Emitter", slot: int) -> None:
        self.emitter, self.slot = emitter, slot

    def __getitem__(self, j: int) -> Vector:
        return self.emitter.read(self.slot)

    def __setitem__(self, j: int, value: Vector) -> None:
        self.emitter.write(self.slot, value)


def _trace(function: Callable[..., None], stand_ins: list[Any]) -> None:
    """Run a kernel on the stand-ins for its arguments, which emits its instructions."""
    try:
        function(*stand_ins)
    except TypeError as error:
        raise TypeError(
            f"the kernel {function.__name__} cannot be compiled ({error}). It may not compare values, or use ** or "
            "the functions of NumPy. For those, make it from a formula with kernel_of: see docs/reference/kernels.md."
        ) from error


class _Emitter:
    """Emits the instructions of a FusedLoop.

    The compiled loop takes its length, the address of its slots' records, and that of the interpreter's places.
    """

    def __init__(self, loop: FusedLoop, builder: Any, arguments: tuple[Any, ...]) -> None:
        self.loop, self.builder, self.vector = loop, builder, VectorFormat(loop.bits, loop.vector_bytes).llvm_type
        self.depth = ROWS_WITH_NOISE if Slot("Key") in loop.slots else 1  # rows per iteration
        self.count, records, places, _ = arguments
        self.addresses = [
            builder.add(
                load_index(builder, places, load_index(builder, records, n)), load_index(builder, records, n + 1)
            )
            for n in range(0, 2 * len(loop.slots), 2)
        ]
        integers = ir.VectorType(INDEX, self.vector.count)
        lanes_in_use = Real.splat(builder, integers, load_index(builder, places, int(Place.LANES))).value
        self.is_in_use = builder.icmp_signed("<", integers(list(range(self.vector.count))), lanes_in_use)
        tables = [load_index(builder, places, start + int(Place.STEP_TABLES)) for start in (NEXT, 0)]
        self.to_next_tables = builder.sub(*tables)
        self.prefetched: set[int] = set()
        self.stand_ins = [self._stand_in(slot) for slot in range(len(loop.slots))]
        self.written: dict[int, Vector] = {}
        self.loaded: dict[int, Vector] = {}  # by this kernel; another loads again, which is cheaper than a spill
        self.rows: list[_Row] = []
        self.row_bytes: dict[int | None, list[Any]] = {}  # to those rows of a real array, by the slot that lists rows

    def _shape(self, slot: int) -> Any:
        return Complex if self.loop.slots[slot].is_complex else Real

    def _stand_in(self, slot: int) -> Any:
        role, address = self.loop.slots[slot].role, self.addresses[slot]
        if role == "Scalar":
            return _joined([self._shape(slot).broadcast(self.builder, self.vector, address)] * self.depth)
        if role == "Key":
            return Key(load_index(self.builder, address))
        if role in ("Total", "Peak"):
            return _Sum(self, role == "Peak")
        return _Element(self, slot)

    def _elements(self, slot: int) -> list[Any]:
        """The addresses of the present rows of `slot`."""
        builder, is_complex, listed = self.builder, self.loop.slots[slot].is_complex, self.loop.slots[slot].rows
        if listed not in self.row_bytes:
            indices = [row.index for row in self.rows]
            if listed is not None:
                indices = [load_index(builder, self.addresses[listed], index) for index in indices]
            self.row_bytes[listed] = [builder.mul(index, INDEX(self.loop.vector_bytes)) for index in indices]
        offsets = [builder.mul(each, INDEX(1 + is_complex)) for each in self.row_bytes[listed]]
        return [builder.add(self.addresses[slot], offset) for offset in offsets]

    def _prefetch(self, slot: int) -> None:
        """Ask for later rows of `slot`, since a loop reads more arrays than the processor can follow.

        Rows that are read in no order are fetched for the next tile.
        """
        if self.loop.slots[slot].is_prefetched and slot not in self.prefetched:
            self.prefetched.add(slot)
            is_in_order = self.loop.slots[slot].rows is None
            for address in self._elements(slot):
                distance = INDEX(AHEAD) if is_in_order else self.to_next_tables
                prefetch(self.builder, self.builder.add(address, distance), level=1 if is_in_order else 2)

    def read(self, slot: int) -> Vector:
        if slot in self.written:
            return self.written[slot]
        if slot not in self.loaded:
            self._prefetch(slot)
            self.loaded[slot] = _joined(
                [self._shape(slot).load(self.builder, self.vector, each) for each in self._elements(slot)]
            )
        return self.loaded[slot]

    def write(self, slot: int, value: Vector) -> None:
        if self.loop.slots[slot].role != "Field":
            raise TypeError("a kernel can write only to a Field")
        if isinstance(value, Complex) and not self.loop.slots[slot].is_complex:
            raise TypeError("a kernel stores a complex value in a real field, whose name starts with a small letter")
        self.written[slot] = (as_complex(value) if self.loop.slots[slot].is_complex else value).rounded()

    def _assign(self, assignments: Assignments, slots: tuple[int, ...]) -> None:
        """Emit a kernel that is made from trees.

        A formula such as 1/E is not finite in the padding, so its value is set to zero there. A polynomial that
        vanishes with its Fields is stored as it is, just as a kernel that is written by hand would store it.
        """
        given, zero = dict(zip(assignments.parameters, slots, strict=True)), Real(self.builder, self.vector(None))
        known: dict[Expression, Vector] = {}
        for name in assignments.reads:
            stand_in = self.stand_ins[given[name]]
            known[name] = stand_in[0] if isinstance(stand_in, _Element) else stand_in
        fields = [name for name in assignments.reads if self.loop.slots[given[name]].role == "Field"]
        values = [trees.value_of(tree, known, zero) for _, tree in assignments.results]
        for (name, tree), value in zip(assignments.results, values, strict=True):
            if isinstance(self.stand_ins[given[name]], _Sum):
                self.stand_ins[given[name]] += value
            elif trees.vanishes_with(tree, fields):
                self.write(given[name], value)
            else:
                self.write(given[name], select(self.is_in_use, value, zero))

    def _last_writers(self) -> dict[int, int]:
        """For each slot that must be stored, the number of the last kernel that writes it."""
        last: dict[int, int] = {}
        for n, (function, slots) in enumerate(self.loop.calls):
            roles = tuple(ROLES[self.loop.slots[slot].role] for slot in slots)
            last |= {slots[position]: n for position, is_write in accesses(function, roles) if is_write}
        return {slot: n for slot, n in last.items() if self.loop.slots[slot].is_stored}

    def _rows_of(self, iteration: Any) -> list[_Row]:
        builder = self.builder
        rows = [_Row(builder.mul(iteration, INDEX(self.depth)), None)]
        for _ in range(1, self.depth):
            index = builder.add(rows[-1].index, INDEX(1))
            is_new = builder.icmp_signed("<", index, self.count)
            rows.append(_Row(builder.select(is_new, index, rows[-1].index), is_new))
        return rows

    def emit(self) -> None:
        last_writers = self._last_writers()
        iterations = self.builder.udiv(self.builder.add(self.count, INDEX(self.depth - 1)), INDEX(self.depth))
        with counted(self.builder, iterations) as iteration:
            self.rows = self._rows_of(iteration)
            for n, (function, slots) in enumerate(self.loop.calls):
                if isinstance(function, Assignments):
                    self._assign(function, slots)
                else:
                    _trace(function, [self.stand_ins[slot] for slot in slots])
                self.loaded.clear()
                for slot in (slot for slot, last in last_writers.items() if last == n):
                    for row, address in zip(_split(self.written[slot], self.depth), self._elements(slot), strict=True):
                        row.store(address)
        for stand_in, address in zip(self.stand_ins, self.addresses, strict=True):
            if isinstance(stand_in, _Sum):
                stand_in.add_to(address, self.is_in_use)


def address_of(loop: FusedLoop) -> int:
    """The address of the code of `loop`. If a kernel's `ingredients` are unknown, every call compiles it again."""
    kernels = [ingredients(function) for function, _ in loop.calls]
    key = tuple(kernels), tuple(slots for _, slots in loop.calls), loop.slots, loop.bits, loop.vector_bytes

    def body(builder: Any, arguments: tuple[Any, ...]) -> None:
        _Emitter(loop, builder, arguments).emit()

    if None in kernels:
        return machine_code.address_of("loop", uuid.uuid4(), body, may_be_stored=False)
    if (address := _addresses.get(key)) is None:
        address = _addresses[key] = machine_code.address_of("loop", key, body)
    return address
