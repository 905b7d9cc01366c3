"""Small kernels that the equations, the schemes and step control share."""

from collections.abc import Sequence

from zakfast.engine import Field, Kernel, Table, Total, abs2, kernel


@kernel
def copy(out: Field, f: Field) -> None:
    for j in range(out.size):
        out[j] = f[j]


@kernel
def add(out: Field, f: Field) -> None:
    for j in range(out.size):
        out[j] = out[j] + f[j]


@kernel
def multiply(out: Field, m: Table, f: Field) -> None:
    for j in range(out.size):
        out[j] = m[j] * f[j]


@kernel
def multiply_negated(out: Field, m: Table, f: Field) -> None:
    for j in range(out.size):
        out[j] = -m[j] * f[j]


@kernel
def add_product(out: Field, m: Table, f: Field) -> None:
    for j in range(out.size):
        out[j] = out[j] + m[j] * f[j]


@kernel
def subtract_product(out: Field, m: Table, f: Field) -> None:
    for j in range(out.size):
        out[j] = out[j] - m[j] * f[j]


@kernel
def power(total: Total, f_hat: Field) -> None:
    for j in range(f_hat.size):
        total += abs2(f_hat[j])


@kernel
def weighted_power(total: Total, weight: Table, f_hat: Field) -> None:
    for j in range(f_hat.size):
        total += weight[j] * abs2(f_hat[j])


@kernel
def square(density: Field, f: Field) -> None:
    for j in range(f.size):
        density[j] = abs2(f[j])


@kernel
def add_square(density: Field, f: Field) -> None:
    for j in range(f.size):
        density[j] = density[j] + abs2(f[j])


def density_of(density: str, components: Sequence[str]) -> list[Kernel]:
    """Kernels on the points that write the field `density`, the sum of the squared sizes of the `components`."""
    return [(add_square if n else square).on(density, f) for n, f in enumerate(components)]
