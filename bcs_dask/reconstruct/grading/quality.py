"""From the signs of doubt at a base to the chance that it is wrong, as a Phred quality.

A base is wrong too if one is missing beside it. scripts/calibrate_qualities.py fits the weights.
"""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

WEIGHTS = Path(__file__).with_name("weights.json")
BASELINE = "baseline"
BEST = 45  # The known sequences that the weights rest on are no surer than this.

Kind = Literal["fitted", "called"]


def qualities(doubts: Mapping[str, np.ndarray], kind: Kind) -> np.ndarray:
    weights = _weights()[kind]
    log_odds = weights[BASELINE] + sum(weights[name] * sign for name, sign in doubts.items())
    return np.minimum(10 * np.logaddexp(0, -log_odds) / np.log(10), BEST).astype(int)


@cache
def _weights() -> dict[str, dict[str, float]]:
    return json.loads(WEIGHTS.read_text())
