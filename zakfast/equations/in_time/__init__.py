"""What varies in time by a formula: its jumps, the envelope of a drive, and a mean that is held."""
