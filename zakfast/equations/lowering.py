"""From the graphs of N to kernels and the fewest transforms. This is the one place that does so.

N is evaluated in rounds. A round goes from the modes to the points and back, and most systems need only one.
A further round is needed only where a multiplier acts on a product, and its result enters another product.

- A field goes to the points once, and only if a product needs it there.
- A multiplier on a field costs no transform, unless its result is needed on the points. Nor does a Literal before it.
- The pointwise terms of one equation are summed on the points, and share one transform. So do the terms that have
  the same outer multiplier, and all multipliers of one expression.
- If a block has just one term, its outer multiplier goes into the scheme's tables, and costs nothing.
"""

import itertools
import operator
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from zakfast.engine import Kernel, Kernels, Transform, dot, to_modes, to_points
from zakfast.engine.language.axis_names import AXIS_TABLES
from zakfast.engine.language.expressions import Call, Expression, call, kernel_of
from zakfast.equations.fields import SystemField
from zakfast.equations.graph import (
    Coefficient,
    FieldValue,
    FixedField,
    Graph,
    Literal,
    Multiplied,
    Multiplier,
    Named,
    Pointwise,
    Stored,
    TimeFunction,
    walk,
)
from zakfast.equations.in_time.stages import ANY_STAGE
from zakfast.equations.kernels import add_product, multiply, multiply_negated, subtract_product
from zakfast.equations.linear import Feed, LinearBlock, Oscillator
from zakfast.equations.sources import Source

VALUES, RESULTS, NODE = ANY_STAGE.values, ANY_STAGE.results, ANY_STAGE.node
TWICE_SHARE = "twice_share"  # the Scalar 2/points, for the balance of mass
STAGE_SUFFIXES = "0123456789pq"  # that schemes add to the names of arrays
# The names that a run has for its own Tables and Scalars, beside those that it makes from the names of fields.
TAKEN_TABLES = {*AXIS_TABLES, "k2", "keep", "inverse_k", "weight", "outer", "outer_gradient"}
TAKEN_SCALARS = re.compile(
    rf"tau|weight|gradient_weight|rate_of_mean|(fast|least)_growth|lowest_edge2|{TWICE_SHARE}|m\d\d|.*@.*"
)


def _check_parts(fields: Sequence[SystemField], blocks: Sequence[LinearBlock], sources: Sequence[Source]) -> None:
    """Refuse fields, blocks and sources that do not fit together."""
    for own in fields:
        if own.like(own.source).is_real != own.is_real:
            raise ValueError(f"the symbol and the source of {own.name} must both be real or both complex")
        if sum(own in block.fields for block in blocks) != len({part.block for part in own.parts}):
            raise ValueError(f"each part of {own.name} must belong to one block")
    for source in sources:
        if source.field not in fields:
            raise ValueError(f"{source.name} adds to {source.field.name}, which is not a field of the system")
        if len(source.values) != (count := len(source.field.on_points())):
            raise ValueError(f"{source.name} has {len(source.values)} components, but {source.field.name} has {count}")
        if source.field.is_real and not all(value.is_real for value in source.values):
            raise ValueError(f"{source.name} is complex, but {source.field.name} is a real field")
        for each in walk(source.values):
            if isinstance(each, FieldValue) and each.field not in fields:
                raise ValueError(f"{source.name} reads {each.field.name}, which is not a field of the system")


def _check_unique(meanings: Iterable[tuple[str, object]]) -> None:
    """Refuse a name with two meanings."""
    found: dict[str, object] = {}
    for name, meaning in meanings:
        if (first := found.setdefault(name, meaning)) is not meaning and first != meaning:
            raise ValueError(f"two different things are named {name!r}. If they are the same, use one object for both")


def _check_names(fields: Sequence[SystemField], blocks: Sequence[LinearBlock], sources: Sequence[Source]) -> None:
    """Refuse names that would make a kernel read the wrong array, Scalar or Table, or drop an imaginary part."""
    nodes = list(walk(value for source in sources for value in source.values))
    named = [each for each in nodes if isinstance(each, Named) and not isinstance(each, FieldValue)]
    for each in named:
        is_complex = isinstance(each, Stored) and not each.operand.is_real
        if each.is_real and (is_complex or isinstance(each, Coefficient) and np.imag(each.value)):
            raise ValueError(f"{each.name!r} is complex, so its name must start with a capital")
        if isinstance(each, Coefficient | TimeFunction) and TAKEN_SCALARS.fullmatch(each.name):
            raise ValueError(f"the name {each.name!r} is taken by a number of the run: choose another")
    of_fields = [(name, (own, role)) for own in fields for role, name in enumerate((own.symbol, own.source))]
    meanings = [*of_fields, *((each.name, tuple(vars(each).values())) for each in named)]
    _check_unique(meanings)
    staged = {name for name, _ in of_fields} | {each.name for each in named if isinstance(each, Stored)}
    for name in staged | {each.name for each in named if isinstance(each, FixedField)}:
        if name[:-1] in staged and name[-1] in STAGE_SUFFIXES:
            raise ValueError(
                f"{name!r} could be mistaken for {name[:-1]!r} at one stage of a step: choose another name"
            )
    multipliers = [each.multiplier for each in nodes if isinstance(each, Multiplied)]
    of_blocks = [(each.table, each) for each in blocks if isinstance(each, Oscillator)]
    _check_unique([*of_blocks, *((each.name, (each.at, each.symmetry)) for each in multipliers)])
    stems = {*(each.name for each in blocks), *(each.symbol for each in fields)}
    for name in {each.name for each in multipliers}:
        is_of_field = any(name.startswith(f"{stem}_") or name.endswith(f"_{stem}") for stem in stems)
        if name in TAKEN_TABLES or "@" in name or is_of_field:
            raise ValueError(f"the name {name!r} is taken by a table of the run: choose another")


def _round_on_points(graph: Graph) -> int:
    """The first round in which `graph` can be on the points."""
    if isinstance(graph, Multiplied):
        return _round_on_modes(graph)
    return max(map(_round_on_points, graph.operands), default=0)


def _round_on_modes(graph: Graph) -> int:
    """The first round at whose beginning the modes of `graph` can be there."""
    if isinstance(graph, Multiplied):
        return _round_on_modes(graph.operand)
    return 0 if isinstance(graph, FieldValue) else _round_on_points(graph) + 1


def _terms(graph: Graph, sign: int = 1) -> Iterator[tuple[int, Graph]]:
    """The terms of `graph` with their signs. It is cut only as far as that lays open an outer multiplier."""
    if isinstance(graph, Pointwise) and graph.function in (operator.add, operator.sub, operator.neg):
        signs = {operator.add: (1, 1), operator.sub: (1, -1), operator.neg: (-1,)}[graph.function]
        terms = [term for own, each in zip(signs, graph.operands, strict=True) for term in _terms(each, own * sign)]
        if len(terms) == 1 or any(isinstance(each, Multiplied) for _, each in terms):
            yield from terms
            return
    if isinstance(graph, Pointwise) and graph.function is operator.mul:
        for number, other in (graph.operands, graph.operands[::-1]):
            is_uniform = isinstance(number, Literal | Coefficient | TimeFunction)
            if is_uniform and isinstance(other, Multiplied) and number.is_real >= other.is_real:
                if isinstance(number, Literal) and isinstance(other.operand, FieldValue | Multiplied):
                    graph = Multiplied(other.multiplier.times(number.constant.value), other.operand)
                else:
                    graph = Multiplied(other.multiplier, number * other.operand)
                break
    yield sign, graph


@dataclass
class _Round:
    """Kernels on the modes, the names that then go to the points, kernels there, and the names that go back."""

    on_modes: list[Kernel] = field(default_factory=list)
    arriving: list[str] = field(default_factory=list)
    on_points: list[Kernel] = field(default_factory=list)
    leaving: list[str] = field(default_factory=list)


class PointKernels:
    """Turns graphs into kernels on the points, for ANY_STAGE. It serves those with no multiplier.

    Parameters
    ----------
    arrays
        The names of the arrays that hold some components of fields, if not those of the stage's values.
    """

    def __init__(self, arrays: Mapping[str, str] | None = None) -> None:
        self.kernels: list[Kernel] = []
        self._arrays, self._scalars = arrays or {}, {TWICE_SHARE, NODE.scalar("weight")}
        self._known: dict[Graph, str] = {}  # the array of each graph that is on the points

    def tree(self, graph: Graph) -> Expression:
        """The tree of `graph` for a kernel. Kernels for the arrays that it reads are added first."""
        if isinstance(graph, Pointwise):
            return Call(graph.function, tuple(map(self.tree, graph.operands)))
        if isinstance(graph, Literal):
            return graph.constant
        if isinstance(graph, FixedField):
            return graph.name
        if isinstance(graph, Coefficient | TimeFunction):
            self._scalars.add(name := NODE.scalar(graph.name) if isinstance(graph, TimeFunction) else graph.name)
            return name
        if graph not in self._known:
            self._known[graph] = self._array_of(graph)
        return self._known[graph]

    def _array_of(self, graph: Graph) -> str:
        if isinstance(graph, FieldValue):
            return self._arrays.get(graph.name, graph.name + VALUES)
        assert isinstance(graph, Stored)
        self.kernels.append(self.kernel(graph.name, {graph.name + RESULTS: self.tree(graph.operand)}))
        return graph.name + RESULTS

    def kernel(
        self, name: str, stores: Mapping[str, Expression], adds: Mapping[str, Expression] | None = None
    ) -> Kernel:
        """The kernel `name`, which stores some trees in arrays, and adds some to Totals."""
        return kernel_of(name, stores, adds or {}, self._scalars.__contains__)


class LoweredSources(PointKernels):
    """The work that evaluates some `sources`, for ANY_STAGE.

    Parameters
    ----------
    fields, blocks, sources
        Those of a System.
    observed
        Fields that must come to the points, even if no source needs them there.

    Attributes
    ----------
    feeds
        By the name of each block: the stems of the arrays that force it, and how each does.
    read
        The fields that the sources depend on.
    multipliers
        Those whose tables are needed, by whether they act on real fields.
    on_points
        The fields with terms that are summed on the points and are not external.
    """

    def __init__(
        self,
        fields: Sequence[SystemField],
        blocks: Sequence[LinearBlock],
        sources: Sequence[Source],
        observed: Sequence[SystemField] = (),
    ) -> None:
        super().__init__()
        _check_parts(fields, blocks, sources)
        _check_names(fields, blocks, sources)
        self.feeds: dict[str, dict[str, Feed]] = {block.name: {} for block in blocks}
        self.read: set[SystemField] = set()
        self.multipliers: dict[bool, dict[str, Multiplier]] = {False: {}, True: {}}
        self.on_points: list[SystemField] = []
        self._fields, self._blocks = fields, blocks
        self._arriving = {fields[0], *observed}  # the first round needs something to transform
        self._modes: dict[tuple[Graph, bool, int], str] = {}
        self._external: list[Kernel] = []
        self._numbers = itertools.count()  # of the temporary arrays
        pointwise, multiplied = self._sorted(sources)
        needed = [_round_on_points(graph) + 1 for _, _, _, graph in pointwise]
        needed += [_round_on_modes(graph) for terms in multiplied.values() for _, graph in terms]
        self._rounds = [_Round() for _ in range(max([1, *needed]) + 1)]  # the last has only kernels on the modes
        transformed = {target: self._outer_terms(target, terms) for target, terms in multiplied.items()}
        summed = self._sum_on_points(pointwise)
        self._sum_on_modes(transformed, summed)
        self.read |= self._arriving

    def _sorted(
        self, sources: Sequence[Source]
    ) -> tuple[list[tuple[Source, int, int, Graph]], dict[tuple[SystemField, int], list[tuple[int, Multiplied]]]]:
        """The pointwise terms as (source, component, sign, graph), and the others by their field and component."""
        pointwise, multiplied = [], dict[tuple[SystemField, int], list[tuple[int, Multiplied]]]()
        for source in sorted(sources, key=lambda each: each.is_external):
            for n, value in enumerate(source.values):
                for sign, graph in _terms(value):
                    # A real term of a complex field is formed as a real one. The two differ at the Nyquist modes.
                    if isinstance(graph, Multiplied) and graph.is_real == source.field.is_real and not source.balance:
                        multiplied.setdefault((source.field, n), []).append((sign, graph))
                    else:
                        pointwise.append((source, n, sign, graph))
        return pointwise, multiplied

    def _temporary(self, is_real: bool) -> str:
        return f"{'t' if is_real else 'T'}[{next(self._numbers)}]{RESULTS}"

    def _array_of(self, graph: Graph) -> str:
        now = self._rounds[_round_on_points(graph)]
        if isinstance(graph, FieldValue):
            self._arriving.add(graph.field)
            return graph.name + VALUES
        if isinstance(graph, Multiplied):
            name = self._modes_of(graph, graph.is_real, _round_on_points(graph)).removesuffix("_hat")
            now.arriving.append(name)
            return name
        assert isinstance(graph, Stored)
        now.on_points.append(self.kernel(graph.name, {graph.name + RESULTS: self.tree(graph.operand)}))
        return graph.name + RESULTS

    def _modes_of(self, graph: Graph, is_real: bool, when: int) -> str:
        """The array that has the modes of `graph` at the beginning of the round `when`, as a real field or not."""
        is_own_modes = isinstance(graph, FieldValue) and graph.is_real == is_real
        is_transformed = not is_own_modes and not isinstance(graph, Multiplied)
        if (key := (graph, is_real, 0 if is_transformed else when)) not in self._modes:
            make = self._transformed if is_transformed else self._from_modes
            self._modes[key] = make(graph, is_real, when)
        return self._modes[key]

    def _transformed(self, graph: Graph, is_real: bool, when: int) -> str:
        tree, now = self.tree(graph), self._rounds[_round_on_points(graph)]
        name = tree if isinstance(graph, Stored) and graph.is_real == is_real else self._temporary(is_real)
        assert isinstance(name, str)
        if name is not tree:
            now.on_points.append(self.kernel("value", {name: tree}))
        now.leaving.append(name)
        return f"{name}_hat"

    def _from_modes(self, graph: Graph, is_real: bool, when: int) -> str:
        kernels = self._rounds[when].on_modes
        if isinstance(graph, FieldValue):
            self.read.add(graph.field)
            kernels += [each for each in graph.field.join(VALUES) if each not in kernels]
            return f"{graph.name}{VALUES}_hat"
        assert isinstance(graph, Multiplied)
        self.multipliers[is_real][graph.multiplier.name] = graph.multiplier.checked()
        operand, name = self._modes_of(graph.operand, is_real, when), f"{self._temporary(is_real)}_hat"
        kernels.append(multiply.on(name, graph.multiplier.name, operand))
        return name

    def _outer_terms(
        self, target: tuple[SystemField, int], terms: list[tuple[int, Multiplied]]
    ) -> list[tuple[int, Multiplier, str]]:
        """For each outer multiplier of one equation: its sign, itself, and the array of modes that it acts on."""
        is_real, last = target[0].is_real, len(self._rounds) - 1
        groups: dict[tuple[Multiplier, Graph | None], list[tuple[int, Graph]]] = {}
        for sign, graph in terms:
            is_free = isinstance(
                graph.operand, FieldValue | Multiplied
            )  # on the modes, so it gains nothing from sharing
            groups.setdefault((graph.multiplier, graph if is_free else None), []).append((sign, graph.operand))
        found = []
        for (multiplier, _), ((sign, first), *others) in groups.items():
            operand = reduce(lambda a, b: a + b[1] if b[0] == sign else a - b[1], others, first)
            self.multipliers[is_real][multiplier.name] = multiplier.checked()
            found.append((sign, multiplier, self._modes_of(operand, is_real, last)))
        return found

    def _sum_on_points(self, terms: list[tuple[Source, int, int, Graph]]) -> set[str]:
        """Add the kernels of the pointwise `terms` to the last round. Return the names of the arrays that they fill."""
        now, summed = self._rounds[-2], dict[str, SystemField]()
        for source, n, sign, graph in terms:
            N, tree = _sources_of(source.field)[n], self.tree(graph)
            signed = tree if sign > 0 else call(operator.neg, tree)
            total = call(operator.add if sign > 0 else operator.sub, N, tree) if N in summed else signed
            adds = {}
            if source.balance:
                own = self.tree(FieldValue(source.field.on_points()[n], source.field))
                is_gain = source.balance == "gained"
                weight = call(operator.mul, TWICE_SHARE, NODE.scalar("weight"))
                change = call(operator.mul, weight, call(dot, own, tree))
                adds[NODE.gained if is_gain else NODE.lost] = (
                    change if (sign > 0) == is_gain else call(operator.neg, change)
                )
            (self._external if source.is_external else now.on_points).append(self.kernel(source.name, {N: total}, adds))
            summed[N] = source.field
            if not source.is_external and source.field not in self.on_points:
                self.on_points.append(source.field)
        now.leaving += [N for each in self._fields for N in _sources_of(each) if N in summed]
        now.leaving.sort(key=lambda name: name[0].islower())
        return set(summed)

    def _sum_on_modes(
        self, outer: dict[tuple[SystemField, int], list[tuple[int, Multiplier, str]]], summed: set[str]
    ) -> None:
        """Add the `outer` terms to the transforms of the arrays `summed`, and note what feeds each block."""
        kernels = self._rounds[-1].on_modes
        for own in self._fields:
            blocks = [block for block in self._blocks if own in block.fields]
            terms = [outer.get((own, n), []) for n in range(len(own.on_points()))]
            is_summed = [N in summed for N in _sources_of(own)]
            if not any(terms) and not any(is_summed):
                continue
            feeds = {own.source: Feed(own)}
            partners = {each for block in blocks for each in block.fields} - {own}
            is_alone = not any((each, 0) in outer or _sources_of(each)[0] in summed for each in partners)
            if is_alone and not own.components and not any(is_summed) and (folded := _folded(own, terms[0])):
                feeds = folded
            else:
                for N, is_there, of_component in zip(_sources_of(own), is_summed, terms, strict=True):
                    for n, (sign, multiplier, operand) in enumerate(of_component):
                        choices = (subtract_product, add_product) if n or is_there else (multiply_negated, multiply)
                        kernels.append(choices[sign > 0].on(f"{N}_hat", multiplier.name, operand))
                kernels += own.like(own.source).split(RESULTS)
            for block in blocks:
                self.feeds[block.name] |= feeds

    def work(self, onlookers: Kernels = ()) -> list[Kernel | Transform]:
        """From the modes of a stage's values to those of its results.

        `onlookers` run on the points, once N is formed there but for its external sources.
        """
        arriving = [each for each in self._fields if each in self._arriving]
        joins = [kernel for each in arriving for kernel in each.join(VALUES)]
        work: list[Kernel | Transform] = [*joins]
        for n, now in enumerate(self._rounds[:-1]):
            of_fields = [name for each in arriving for name in each.on_points(VALUES)] if n == 0 else []
            work += [each for each in now.on_modes if n or each not in joins]
            work += [to_points(*of_fields, *now.arriving), *now.on_points]
            work += [*onlookers, *self._external] if now is self._rounds[-2] else []
            work.append(to_modes(*now.leaving))
        return [*work, *self._rounds[-1].on_modes]


def _sources_of(field: SystemField) -> list[str]:
    """The names of the components of the field's share of N."""
    return field.like(field.source).on_points(RESULTS)


def _folded(field: SystemField, terms: list[tuple[int, Multiplier, str]]) -> dict[str, Feed] | None:
    """The feed of a `field` whose only term is in `terms`, if the scheme's tables can take in its multiplier."""
    (sign, multiplier, operand), *others = terms
    if others or not operand.endswith(f"{RESULTS}_hat"):
        return None
    return {operand.removesuffix(f"{RESULTS}_hat"): Feed(field, multiplier, sign)}
