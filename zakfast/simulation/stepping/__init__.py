"""A scheme joined to an engine: its plan, its steps, and what can be read from it. It keeps no time."""
