"""Building, storing, caching and delivering dictionaries."""

import json
import os
import pickle
import shutil

import fsspec
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from distributed import Client, LocalCluster

import bcs_dask
from bcs_dask.batch.dictionaries import build
from bcs_dask.batch.dictionaries import catalog as catalogs
from bcs_dask.batch.dictionaries.catalog import ReferenceChoice, prepare_catalog
from bcs_dask.cli.main import main
from bcs_dask.dictionary import store as stores
from bcs_dask.dictionary import unpacked, writing
from bcs_dask.dictionary.generate import make_dictionary
from bcs_dask.dictionary.layout import PEAKS, READS
from bcs_dask.dictionary.store import open_dictionary
from bcs_dask.errors import UsageError
from bcs_dask.reference.fasta import read_references
from tests.needs import posix
from tests.reference.genes import PRIMER, SITE, mutated, random_gene, write_fasta

pytestmark = pytest.mark.usefixtures("own_cache", "client")
WANTED = {(SITE, None)}


@pytest.fixture
def fasta(tmp_path):
    sequences = {
        f"Süd-{family}{n}": (SITE + mutated(random_gene(family), 100 + n, 300 + n))[40 * (n % 2) :]
        for family in range(3)
        for n in range(7)
    }
    return write_fasta(tmp_path / "genes.fasta", sequences)


@pytest.fixture
def store(fasta, tmp_path):
    bcs_dask.build(tmp_path / "store.zarr", reference=fasta, primer=SITE)
    return tmp_path / "store.zarr"


def assert_same(dictionary, fasta, model):
    expected = make_dictionary(read_references([fasta]), PRIMER, model)
    assert (dictionary.records, dictionary.primer) == (expected.records, PRIMER)
    for name in (*READS, *PEAKS):
        np.testing.assert_array_equal(getattr(dictionary, name), getattr(expected, name))
    np.testing.assert_array_equal(dictionary.paper_pssm(), expected.paper_pssm())


@pytest.mark.parametrize("chunk", [4, 1000])
def test_any_chunks_give_what_memory_gives(fasta, tmp_path, model, monkeypatch, chunk):
    monkeypatch.setattr(build, "RECORDS_PER_TASK", chunk)
    for module in (unpacked, writing):
        monkeypatch.setattr(module, "COLUMNS_PER_CHUNK", chunk)
    built = bcs_dask.build(tmp_path / "out", reference=fasta, primer=SITE)
    assert built["pssm"].chunks[0][0] == min(chunk, 21)
    assert_same(open_dictionary(tmp_path / "out"), fasta, model)


@pytest.mark.filterwarnings("error")
def test_the_command_counts_records_and_xarray_opens_the_store(fasta, tmp_path, model):
    result = CliRunner().invoke(
        main, ["build", fasta, "--primer", SITE, "--out", f"{tmp_path}/out"]
    )
    assert "12 kept: has the primer site" in result.output and "9 kept: lacks" in result.output
    ds = xr.open_zarr(tmp_path / "out")
    assert ds["pssm"].dims == ("reference", "position", "base")
    assert ds["base"].values.tolist() == list("ACGT") and ds["id"].values[0] == "Süd-00"
    assert (ds.format_version, ds.provenance["model_sha256"]) == (2, model.digest)


def test_a_newer_store_asks_for_an_upgrade(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 3
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(UsageError, match="format 3.*up to 2. Upgrade"):
        open_dictionary(store)


@pytest.mark.parametrize("part", ["heights/c/0/0", "bases/zarr.json", "species/c/0"])
@pytest.mark.parametrize("harm", [os.remove, lambda path: os.truncate(path, 20)])
def test_a_store_that_was_copied_in_part_is_refused(store, part, harm):
    harm(store / part)
    with pytest.raises(UsageError, match="damaged or was copied only in part"):
        open_dictionary(store)


def test_a_build_replaces_only_a_dictionary(store, fasta):
    bcs_dask.build(store, reference=fasta, primer=SITE, drop_near_duplicates=True)
    (store / "notes.txt").write_text("mine")
    for out in (store, store.parent, fasta):
        with pytest.raises(UsageError, match="something other than a dictionary"):
            bcs_dask.build(out, reference=fasta, primer=SITE)
    assert (store / "notes.txt").exists()


@pytest.mark.parametrize("place", ["{}/out.zarr", "memory://{}/out.zarr"])
def test_an_interrupted_build_is_no_store_and_can_be_repeated(fasta, tmp_path, model, place):
    def interrupted(*_):
        raise KeyboardInterrupt
        yield

    out = place.format(tmp_path)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(build, "_drawn_chunks", interrupted)
        bcs_dask.build(out, reference=fasta, primer=SITE)
    with pytest.raises(UsageError, match="not a finished dictionary"):
        open_dictionary(out)
    for _ in range(2):
        bcs_dask.build(out, reference=fasta, primer=SITE)
    assert_same(open_dictionary(out), fasta, model)
    system, path = fsspec.url_to_fs(out)
    assert not [name for name in system.find(path) if "unfinished" in name]


@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_run_caches_what_memory_gives_and_draws_pssms_when_asked(
    client, fasta, model, own_cache, caplog, on_cluster
):
    catalogs._lookup.cache_clear()  # Another test's cache may hold the same dictionary.
    for _ in range(2):  # The doubts about a reference outlive its build.
        caplog.clear()
        catalog = prepare_catalog(client if on_cluster else None, ReferenceChoice((fasta,)), WANTED)
        assert "'>Süd-00' was read as the name 'Süd-00'" in caplog.text
    assert not list(own_cache.glob("*/pssms/*"))
    assert_same(catalog.dictionary(SITE), fasta, model)
    assert list(own_cache.glob("*/pssms/*.npy"))


def test_the_cache_goes_by_content(client, fasta, tmp_path, own_cache):
    def builds(path, **options):
        prepare_catalog(client, ReferenceChoice(reference=(str(path),), **options), WANTED)
        return len(list(own_cache.glob("*/dictionaries/*/header.json")))

    assert builds(fasta) == builds(shutil.copy(fasta, tmp_path / "copy.fasta")) == 1
    assert builds(fasta, drop_near_duplicates=True) == 2
    assert builds(write_fasta(tmp_path / "genes.fasta", {"new": SITE + random_gene(9)})) == 3


def test_files_cleaned_out_of_the_cache_are_unpacked_again(store, fasta, model, own_cache):
    (stores.unpack(store) / "positions.npy").unlink()
    assert_same(open_dictionary(store), fasta, model)


@posix("a way to delete files that are in use")
def test_a_worker_that_joins_late_with_none_of_the_files_gets_the_dictionary(
    store, fasta, model, own_cache
):
    def fetch(catalog):
        read = catalog.read("", np.empty(0), SITE)
        return read.dictionary, read.known[0].name

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    members = write_fasta(store.parent / "members.fasta", {"mine": random_gene(0)})
    with LocalCluster(n_workers=0, **options) as cluster, Client(cluster) as client:
        catalog = prepare_catalog(
            client, ReferenceChoice(dictionary=str(store), members=members), WANTED
        )
        shutil.rmtree(store), shutil.rmtree(own_cache), os.remove(members)
        cluster.scale(1)
        dictionary, member = client.submit(fetch, catalog).result()
    assert member == "mine" and len(pickle.dumps(catalog)) < 1000
    assert_same(dictionary, fasta, model)


def test_a_ready_made_dictionary_refuses_what_it_cannot_honour(client, store):
    choice = ReferenceChoice(dictionary=str(store))
    assert choice.fixed_primer() == SITE
    with pytest.raises(UsageError, match="not 27F"):
        prepare_catalog(client, choice, {("27F", None)})
    with pytest.raises(UsageError, match="--drop-near-duplicates"):
        ReferenceChoice(dictionary=str(store), drop_near_duplicates=True)
