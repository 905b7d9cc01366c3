"""What can be measured of any System: its diagnostics, its frequencies, and the modes that it holds."""
