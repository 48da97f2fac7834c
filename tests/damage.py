"""Hypothesis strategies for files that were cut or corrupted."""

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

_PATCHES = st.binary(min_size=1, max_size=4) | st.sampled_from(
    [b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\0\0\0\0", b"\n", b'"', b";", b">", b"\t"]
)


@st.composite
def damaged(draw, originals):
    content = bytearray(draw(st.sampled_from(originals)))
    for patch in draw(st.lists(_PATCHES, max_size=4)):
        start = draw(st.integers(0, len(content) - 1))
        content[start : start + len(patch)] = patch
    return bytes(content[: draw(st.none() | st.integers(0, len(content)))])
