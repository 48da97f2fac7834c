from bcs_dask.variants.overlap import edits_in_overlap
from tests.variants.test_pooling import GENE, changed


def test_overhangs_are_no_edits_and_open_bases_are_not_sure():
    read = changed(changed(GENE[:500], 200), 300, case=str.lower)
    assert edits_in_overlap(read.encode(), GENE[100:].encode()) == (2, 1, 400)
