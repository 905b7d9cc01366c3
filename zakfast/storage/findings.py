"""The file warnings.json, in which a run of a sweep keeps its findings."""

import re
from dataclasses import asdict
from pathlib import Path

from zakfast.errors.findings import Finding
from zakfast.storage import files

FORMAT = 2
# Version 1 holds only messages. These patterns give each its code.
CODES_OF_VERSION_1 = {
    "does not resolve the solution": "coarse-grid",
    "has drifted by|balance of mass is off": "drift",
    "energy is not conserved": "energy-not-conserved",
    "more than doubled": "mass-doubled",
    "radians per step": "long-step",
    "varies too fast in time": "fast-forcing",
    "too long for the beam": "long-step-for-beam",
    "can go unstable": "resonant-step",
    "unit of length": "unit-of-length",
    "magnifies rounding": "magnified-rounding",
    "may have added up": "rounding-adds-up",
    "the absorber reaches": "strong-absorber",
    "the start is no gradient": "transverse-start",
    "is no gradient": "transverse-source",
    "adds nothing": "idle-noise",
    "the initial .* cut-off of dealiasing": "dealiased-start",
    "cut-off of dealiasing": "dealiased-term",
    "straddles": "straddled-jump",
    "jumps does not list": "unlisted-jump",
    "a pulse or an edge": "short-pulse",
    "accelerated electrons": "beam-pile-up",
    "acts twice": "beam-twice",
    "moves the phase speed": "beam-dispersion",
    "For a fresh beam": "electrons-of-start",
    "to resolve the beam|the grid lacks the waves|beam resonates with": "beam-resolution",
    "beam": "beam-formula",
    "outnumbers": "too-many-threads",
}
OTHER = "disk-space"  # the one other warning that the run of a sweep could store in version 1


def _from_version_1(message: str) -> Finding:
    codes = (code for pattern, code in CODES_OF_VERSION_1.items() if re.search(pattern, message))
    return Finding(next(codes, OTHER), message)


def read(path: Path) -> list[Finding]:
    """The findings in the file `path`; none if there is no such file."""
    record = files.read_record(path, "warnings", FORMAT) or {}
    entries = record.get("warnings", [])
    return [_from_version_1(entry) if isinstance(entry, str) else Finding(**entry) for entry in entries]


def write(path: Path, findings: list[Finding]) -> None:
    """Replace the file `path` with one that holds the `findings`."""
    files.write_record(path, "warnings", FORMAT, warnings=[asdict(finding) for finding in findings])
