"""The steps do not follow a drive's or a forcing's changes in time."""
