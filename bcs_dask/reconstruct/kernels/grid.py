"""The axis on which every read is fitted: bases from the primer's 5' end, with margins."""

import numpy as np

from bcs_dask.dictionary.arrays import READ_LENGTH

STEPS = 4  # samples a base: enough for the narrowest peaks
TICKS = 8  # places a base at which single peaks are tried
MARGIN = 44  # bases before the primer and after the last peak, which shifted peaks may reach
PIECE = 24 * STEPS  # steps that share one baseline
SIZE = (READ_LENGTH + 2 * MARGIN) * STEPS
AXIS = np.arange(SIZE) / STEPS - MARGIN
NO_SHIFT = MARGIN * STEPS  # the shift at which a peak reads a score table at its own position
