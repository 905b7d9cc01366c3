"""Kernels that belong to no one scheme."""

from zakfast.engine import Field, Kernel, Table, Total, abs2, kernel
from zakfast.equations.kernels import add_product, multiply, power, square
from zakfast.equations.linear import Unknown

# For the schemes that are written for the Zakharov system.
density = square.on("rho", "E")
watch = power.on("mass", "E_hat")


@kernel
def difference(error: Total, weight: Table, f_hat: Field, g_hat: Field) -> None:
    for j in range(f_hat.size):
        error += weight[j] * abs2(f_hat[j] - g_hat[j])


def carried(out: str, unknown: Unknown, span: str) -> list[Kernel]:
    """Kernels for out = φ0 y, which is one row of L. `span` names the tables of φ0: "half" or "full"."""
    kernels = [multiply.on(out, f"{unknown.row}_{span}", unknown.field())]
    if unknown.partner:
        kernels.append(add_product.on(out, f"{unknown.row}_{span}_partner", f"{unknown.partner}_hat"))
    return kernels
