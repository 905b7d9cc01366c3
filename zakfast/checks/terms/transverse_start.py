"""An electrostatic field keeps only the part of the start that is a gradient."""

from zakfast.checks.check import Check
from zakfast.checks.evidence import Setup
from zakfast.diagnostics.of_states import transverse_share
from zakfast.space.by_rows import by_rows

NOTICEABLE = 1e-6  # a share of the mass


def find(setup: Setup) -> str | None:
    if setup.options.model.field != "electrostatic" or by_rows(setup.start).is_gradient:
        return None
    if (share := transverse_share(setup.start)) <= NOTICEABLE:
        return None
    return (
        f"the start is no gradient, so the electrostatic field drops its transverse part: {share:.2g} of its mass. "
        'Give E = −∇φ (in a case, as potential), or use field="electromagnetic".'
    )


CHECK = Check("transverse-start", of_setup=find)
