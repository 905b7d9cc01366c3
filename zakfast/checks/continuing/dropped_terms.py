"""A run continues from a start, or with a Model, that has lost terms of the run that made it."""

from collections.abc import Sequence

from zakfast.errors.findings import warn
from zakfast.model import Model
from zakfast.space.state import State

STATE_THE_MODEL = "Give the case that [model], or give it epsilon = 1 for the Zakharov system itself."


def warn_of_dropped_terms(what: str, names: Sequence[str], remedy: str) -> None:
    """If `what`, which was computed with the parameters `names`, is about to continue without them."""
    if names:
        warn("dropped-terms", f"{what} was computed with {', '.join(names)}, which this run leaves out. {remedy}")


def warn_of_unstored_terms(model: Model) -> None:
    """If `model` was read from a snapshot that could not hold all of it."""
    remedy = "A snapshot holds only the terms of the energy. Use zf.resume, or make the whole Model again."
    warn_of_dropped_terms("the snapshot that this Model came from", model.unstored, remedy)


def check_model_of(start: State, model: Model | None) -> None:
    """Warn if a run from `start` would drop terms that its user did not choose to drop.

    Parameters
    ----------
    start
        It may carry the Model of the run that made it.
    model
        As the user gave it. None stands for the Zakharov system itself.
    """
    if model is None and isinstance(start.model, Model) and not start.model.is_vector:  # a vector is refused anyway
        remedy = "Give that Model as model=, or give model=zf.Model() for the Zakharov system itself."
        warn_of_dropped_terms("the start", [*start.model.departures, *start.model.unstored], remedy)
    elif isinstance(model, Model):
        warn_of_unstored_terms(model)
