"""The numbers of [model], as names for the formulas of a case."""

import graphlib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from zakfast.cases import values
from zakfast.formulas import Names
from zakfast.model import parameters_of
from zakfast.model.parameters import Number

NUMBERS = {each.name: each for each in parameters_of(Number) if each.name != "seed"}


def mentioned_in(value: Any) -> set[str]:
    """The model's numbers that any text in `value` names. It may be a nest of lists and tables."""
    if isinstance(value, str):
        words = re.findall("[a-z_]+", unicodedata.normalize("NFKC", value).lower())
        return set(words) & set(NUMBERS)
    if isinstance(value, Mapping):
        value = list(value.values())
    return {name for item in value for name in mentioned_in(item)} if values.is_list(value) else set()


def with_numbers(names: Names, model_table: Mapping[str, Any]) -> Names:
    """`names` and the numbers of `model_table`, which may be formulas in each other."""
    given = {
        name: each.default if model_table.get(name) is None else model_table[name] for name, each in NUMBERS.items()
    }
    unset = {name: f"but [model] does not give it: set model.{name}" for name in given if given[name] is None}
    names = replace(names, refused={**names.refused, **unset})
    try:
        order = list(graphlib.TopologicalSorter({name: mentioned_in(given[name]) for name in given}).static_order())
    except graphlib.CycleError as error:
        circle = " needs ".join(f"model.{name}" for name in reversed(error.args[1]))
        raise ValueError(f"the formulas of [model] form a circle, as {circle}: give one of them as a number") from None
    for name in (name for name in order if name not in unset):
        try:
            number = NUMBERS[name].check(f"model.{name}", values.numbers(f"model.{name}", given[name], names))
        except TypeError as error:
            raise ValueError(str(error)) from None
        names = replace(names, constants={**names.constants, name: number})
    return names
