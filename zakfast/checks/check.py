"""What a check is."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from zakfast.checks.evidence import Observation, Setup
from zakfast.equations.system import System
from zakfast.model.system import ZakharovSystem


class Effort(IntEnum):
    """The work on the whole grid that a check needs. Costly checks run less often."""

    NONE = 0
    ROW = 1  # a row of diagnostics
    SURVEY = 2  # that, and an evaluation of N


@dataclass(frozen=True)
class Check:
    """One kind of finding. Its functions return the message of the warning, or None. All ranks call them.

    Attributes
    ----------
    code
        The stable name of the finding, and its heading in docs/troubleshooting.md.
    of_setup
        It is asked before a run starts, resumes or gets other options.
    of_solution
        It is asked at the start, from time to time on the way, and for each result.
    effort
        What `of_solution` needs.
    yields_to
        The codes of findings that explain this one and give better advice. After one of them, this one is not given.
    is_general
        Whether it holds for any System. The others may ask for all that a ZakharovSystem has.
    """

    code: str
    of_setup: Callable[[Setup], str | None] | None = None
    of_solution: Callable[[Observation], str | None] | None = None
    effort: Effort = Effort.NONE
    yields_to: tuple[str, ...] = ()
    is_general: bool = False

    def suits(self, system: System) -> bool:
        """Whether it can judge a run of `system`."""
        return self.is_general or isinstance(system, ZakharovSystem)
