"""Measure the orders of three schemes against an exact soliton."""

import warnings

import matplotlib.pyplot as plt

import zakfast as zf

warnings.simplefilter("ignore", zf.AccuracyWarning)  # these steps are too long for trig1, on purpose

grid = zf.Grid(512, length=120.0)
start, exact = zf.initial.soliton(grid), zf.initial.soliton(grid, t=2.0)
steps = [0.1, 0.05, 0.025, 0.0125]

figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
for scheme, order in [("trig1", 1), ("trig2", 2), ("etd4", 4)]:
    errors = [abs(zf.solve(start, 2.0, tau, scheme).E - exact.E).max() for tau in steps]
    (points,) = axes.loglog(steps, errors, "o", label=f"{scheme}, slope {order}")
    axes.loglog(steps, [errors[0] * (tau / steps[0]) ** order for tau in steps], color=points.get_color())
axes.set_xticks(steps, labels=steps)
axes.minorticks_off()
axes.set(xlabel="step τ", ylabel="largest error of E")
axes.legend()
figure.savefig("convergence.png")
