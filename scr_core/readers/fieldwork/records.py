"""The rows of every detection file as one set of columns."""

import numpy as np

from scr_core.base.arrays import Bools, Floats, Ints
from scr_core.readers.fieldwork.rows import Rows
from scr_core.readers.tables.source import Source
from scr_core.readers.values.dates import NEVER
from scr_core.readers.values.labels import Labels
from scr_core.readers.values.numbers import whole_number


class Records(Rows):
    """Each array is (rows,)."""

    def __init__(self, sources: list[Source]) -> None:
        super().__init__(sources)
        self.animal: Labels = self.labels("animal")
        self.detector: Labels = self.labels("detector")
        self.session: Labels = self.session_labels()
        self.occasion: Ints = self.labels("occasion").each(whole_number, np.int64)
        """From 1; negative for a death; 0 if there is none."""
        self.time: Ints = np.full(len(self), NEVER)
        self.timed: Bools = np.zeros(len(self), bool)
        """Whether the time of day is known."""
        self.xy: Floats = np.full((len(self), 2), np.nan)
        self.placeholder: Bools = np.zeros(len(self), bool)
        """Rows that are no detections, but show that their session and occasion took place."""
