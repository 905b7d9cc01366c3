"""From the passes of a plan to the loops and ops that the interpreter follows."""
