"""A fixed step is far too long for the waves or the nonlinear rates of the solution."""

from dataclasses import replace

from zakfast.checks.advice import or_tol, rounded_down
from zakfast.checks.check import Check, Effort
from zakfast.checks.evidence import Observation
from zakfast.checks.step.errors import StepErrors

ADVISED = 0.02  # times the limit: the estimated error of the step that the warning names


def _errors(now: Observation) -> StepErrors:
    duration = now.duration * now.remembered_share
    errors = StepErrors(now.survey, now.options.scheme, duration, now.system.is_random, now.epsilon)
    if errors.is_random and errors.largest(now.tau).excess > 1:
        # Noise also fills short waves that are damped long before N could change them. Look again without those.
        memory_time = min(duration, 1 / now.survey.rate)
        return replace(errors, survey=now.stepper.survey(now.integrator.t, now.tau, memory_time=memory_time))
    return errors


def find(now: Observation) -> str | None:
    options, memory = now.options, now.memory
    if options.tol or now.duration <= 0 or now.start is not None:
        return None
    errors = _errors(now)
    cause = errors.largest(now.tau)
    memory.excess = cause.excess + (0.0 if now.system.is_random else memory.earlier_excess)
    if not memory.excess > 1:
        return None
    advised = rounded_down(errors.step_for(ADVISED, now.tau))
    return (
        f"tau = {memory.tau:g} is too long for {options.scheme.name}, so the result at t = {now.t:.6g} may be "
        f"far off: {cause.what} turns through {cause.frequency * now.tau:.2g} radians per step. "
        f"Use tau = {advised:.1g} or less{or_tol(options) if options.scheme.adaptive else ''}."
    )


CHECK = Check(
    "long-step",
    of_solution=find,
    effort=Effort.SURVEY,
    yields_to=("mass-doubled", "fast-forcing", "long-step-for-beam"),
    is_general=True,
)
