import pytest

import bcs_dask
from tests.report.outcomes import ODD_NAMES, isolates_batch, odd_batch, small_batch, study_batch
from tests.results.stores import write_results


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The output folder of a pure, a mixed, a doubtful and a failed sample."""
    out = tmp_path_factory.mktemp("small")
    batch = small_batch()
    write_results(
        out,
        batch,
        wells=dict(zip(batch, ["A01", "B1", "H12", "C03"], strict=True)),
        metadata={name: {"mg/l": str(10 - 3 * place)} for place, name in enumerate(batch)},
    )
    return out


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    batch, metadata = study_batch()
    write_results(out, batch, metadata=metadata)
    return out


@pytest.fixture(scope="session")
def isolates(tmp_path_factory):
    out, batch = tmp_path_factory.mktemp("isolates"), isolates_batch()
    write_results(out, batch, wells={well: well for well in batch}, controls=["H12"])
    return out


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    out = tmp_path_factory.mktemp("odd")
    metadata = {name: {ODD_NAMES[0]: name, "=A1": name, "ID": name} for name in ODD_NAMES}
    write_results(out, odd_batch(), wells=dict.fromkeys(ODD_NAMES, "A01"), metadata=metadata)
    return out


@pytest.fixture
def visit(page):
    """Opens the report of an output folder, written anew unless told otherwise."""
    troubles = []
    page.context.set_offline(True)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda r: r.url.startswith(("file:", "blob:")) or troubles.append(r.url))

    def open_report(out, *, write=True):
        if write:
            bcs_dask.write_report(out)
        page.goto("about:blank")
        page.goto((out / "report.html").as_uri())
        return page

    yield open_report
    assert not troubles
