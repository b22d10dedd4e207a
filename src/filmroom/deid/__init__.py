"""De-identification by the Basic Profile of PS3.15 annex E: a data set in, a data set out."""

from filmroom.deid.concerns import Concern
from filmroom.deid.deidentifier import Deidentifier, UncleanableError
from filmroom.deid.profile import Options

__all__ = ["Concern", "Deidentifier", "Options", "UncleanableError"]
