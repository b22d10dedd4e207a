"""What the Biograph mCT conformance statement defines: the parts of a `pet.Description`."""

from filmroom.pet.statement.acquisition import Gating, Radiopharmaceutical, Timing
from filmroom.pet.statement.comments import Comments
from filmroom.pet.statement.description import Corrections, Position, Scanner
from filmroom.pet.statement.links import RelatedSeries, SiemensBlocks, TableMotion
from filmroom.pet.statement.reconstruction import (
    Algorithm,
    Attenuation,
    AttenuationSource,
    Correction,
    Filter,
    Kernel,
    Reconstruction,
)

__all__ = [
    "Algorithm",
    "Attenuation",
    "AttenuationSource",
    "Comments",
    "Correction",
    "Corrections",
    "Filter",
    "Gating",
    "Kernel",
    "Position",
    "Radiopharmaceutical",
    "Reconstruction",
    "RelatedSeries",
    "Scanner",
    "SiemensBlocks",
    "TableMotion",
    "Timing",
]
