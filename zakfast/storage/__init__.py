"""What lies on disk: the formats that docs/formats.md describes, and the data files of other programs."""
