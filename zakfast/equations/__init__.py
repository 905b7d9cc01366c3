"""A system of equations as a value, y′ = Ly + N(y), and its lowering to kernels. Nothing here knows one system.

system.py     the value: fields, linear blocks and sources
builder.py    what a run asks of the object that makes a System for each grid
fields.py     a field's components on the points, and its parts on the modes
linear.py     L, in blocks; `phi.py` and `rates.py` serve it
graph.py      the expressions that N is made of
sources.py    the terms of N; `forcing.py` has those that come from a user's formula
lowering.py   from those to kernels and the fewest transforms
in_time/      the stages of a step, and what varies in time: jumps, envelopes, and a mean that is held
noise/        white noise
measuring/    what can be measured of any system: diagnostics, frequencies and spectra
"""
