"""Why little decodes: the usual mistakes, each tested on a short stretch of the samples."""

from .antennas import line_up
from .examiner import Examiner

__all__ = ["Examiner", "line_up"]
