"""The transform of one axis, with a line in each lane of a vector: its plan, butterflies and shuffles."""
