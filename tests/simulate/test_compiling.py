import pytest

from bcs_dask.simulate.compiling import compile_solver


@pytest.mark.slow
def test_the_made_up_sample_goes_through_the_whole_solver():
    first, second = compile_solver().members
    assert (first.reference, second.reference) == ("Made up0", "Made up1")
    assert second.differences > 5
