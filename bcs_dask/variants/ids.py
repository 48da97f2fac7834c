"""Ids that follow from a sequence alone, so that they are the same in every run."""

import hashlib

ID_LETTERS = 12  # 48 bits: a million variants collide once in 500 such studies


def variant_id(sequence: str) -> str:
    """Case does not count. No sequence has no id."""
    if not sequence:
        return ""
    return "v" + hashlib.sha256(sequence.upper().encode()).hexdigest()[:ID_LETTERS]
