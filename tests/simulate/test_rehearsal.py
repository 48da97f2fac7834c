import pytest

from bcs_dask.simulate.rehearsal import rehearse


@pytest.mark.slow
def test_the_rehearsal_goes_through_the_whole_solver():
    first, second = rehearse().members
    assert (first.reference, second.reference) == ("Made up0", "Made up1")
    assert second.differences > 5
