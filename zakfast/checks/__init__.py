"""The reasons to doubt a result. Each has one file, with its code, the test of whether it holds, and its advice.

A check does not know which entry point asked: `simulation/monitor.py` runs the same ones for all of them.

check.py        what a check is
evidence.py     what it may look at
start_summary.py  and what is kept of the start for that
registry.py     all checks, in the order in which they run
step/ scheme/ in_time/ grid/ terms/ beam/ records/   the checks, by subject
continuing/     warnings for a run that continues another one, which the caller issues
"""
