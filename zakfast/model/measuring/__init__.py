"""What is measured of the Zakharov system alone: its invariants, its slaved sound and its collapse."""
