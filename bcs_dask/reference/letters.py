"""DNA letters as the arrays that the loops read."""

import warnings

import numpy as np

with warnings.catch_warnings():
    # Biopython takes any package's stray pyproject.toml in site-packages for its own source tree.
    warnings.filterwarnings("ignore", "You may be importing Biopython from inside the source")
    from Bio.Data.IUPACData import ambiguous_dna_complement, ambiguous_dna_values

BASES = "ACGT"
UNKNOWN = 4  # the code of an ambiguous base, and of anything past a sequence's end
MEANINGS = {letter: bases for letter, bases in ambiguous_dna_values.items() if letter != "X"}

_CODES = bytes(BASES.index(chr(byte)) if chr(byte) in BASES else UNKNOWN for byte in range(256))
_MASKS = bytes(
    sum(1 << BASES.index(base) for base in MEANINGS.get(chr(byte), "")) for byte in range(256)
)
_LETTERS = (BASES.encode() + b"N").ljust(256, b"N")
_HEX = ("-" + "".join(MEANINGS), "0123456789abcdef")
_TO_HEX, _FROM_HEX = str.maketrans(*_HEX), str.maketrans(*_HEX[::-1])
_COMPLEMENTS = bytes.maketrans(
    "".join(ambiguous_dna_complement).encode(), "".join(ambiguous_dna_complement.values()).encode()
)


def to_codes(letters: bytes) -> np.ndarray:
    """A, C, G and T as 0 to 3, and anything else as ``UNKNOWN``."""
    return np.frombuffer(bytearray(letters.translate(_CODES)), np.uint8)


def to_masks(letters: bytes) -> np.ndarray:
    """One bit for each base that a letter allows."""
    return np.frombuffer(letters.translate(_MASKS), np.uint8)


def to_letters(codes: np.ndarray) -> bytes:
    """The reverse of ``to_codes``, less the padding at the end."""
    return codes.tobytes().translate(_LETTERS).rstrip(b"N")


def to_rows(sequences: list[bytes], width: int) -> np.ndarray:
    """The codes of several sequences, cut or padded to one width."""
    padded = b"".join(sequence[:width].ljust(width, b"N") for sequence in sequences)
    return to_codes(padded).reshape(len(sequences), width)


def row_lengths(rows: np.ndarray) -> np.ndarray:
    """How many codes each row has before its padding."""
    known = rows != UNKNOWN
    return np.where(known.any(1), rows.shape[1] - known[:, ::-1].argmax(1), 0).astype(np.int32)


def reverse_complement(letters: bytes) -> bytes:
    return letters.translate(_COMPLEMENTS)[::-1]


def to_packed(sequence: str) -> bytes:
    """IUPAC letters, two to a byte."""
    return bytes.fromhex((sequence + "-" * (len(sequence) % 2)).translate(_TO_HEX))


def from_packed(packed: bytes) -> str:
    return packed.hex().translate(_FROM_HEX).rstrip("-")
