"""Time within a step and a run: the stages of a step, and the jumps, envelopes and held means of formulas."""
