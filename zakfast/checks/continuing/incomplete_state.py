"""A Simulation is given a State that lacks the electrons of its beam."""

from typing import Any

from zakfast.errors.findings import warn
from zakfast.space.state import State


def check_state_is_whole(start: State, old_model: Any, new_model: Any) -> None:
    """Warn if a run that had a beam under `old_model` continues from `start` with a fresh one."""
    if all(getattr(model, "beam", None) for model in (old_model, new_model)) and not start.distribution:
        warn(
            "electrons-of-start",
            "this State has no distribution, so the beam starts afresh. "
            "To keep its electrons, first set state.distribution = sim.state.distribution.",
        )
