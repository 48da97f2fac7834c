"""Clusters as they are in earnest: out of reach, empty, outdated, apart, encrypted, queued."""

import sys
from pathlib import Path

import pytest
from distributed import Security

import bcs_dask
from bcs_dask import BcsError
from bcs_dask.batch.dictionaries import build
from bcs_dask.cluster.connection import connect
from bcs_dask.cluster.stream import TASKS_PER_THREAD, map_tasks, stream_tasks
from tests.batch.processes import CONFIG, assert_same_results, free_port, wait_until


def test_a_scheduler_out_of_reach(monkeypatch):
    monkeypatch.setenv("BCS_CONNECT_TIMEOUT", "0.5s")
    address = f"tcp://127.0.0.1:{free_port()}"
    message = f"Cannot reach .* {address}: [^<]*$"
    with pytest.raises(BcsError, match=message), connect(scheduler=address):
        pass


def test_no_workers_and_then_one_of_another_version(lab, monkeypatch):
    _, address = lab.scheduler()
    monkeypatch.setenv("BCS_WORKER_WAIT", "0.5s")
    with pytest.raises(BcsError, match="has no workers"), connect(scheduler=address):
        pass

    older = lab.scratch / "older" / "bcs_dask"
    older.mkdir(parents=True)
    (older / "__init__.py").write_text('__version__ = "0.0.1"\n')
    lab.worker(address, cwd=older.parent, env={"DASK_DISTRIBUTED__WORKER__PRELOAD": "[]"})
    monkeypatch.setenv("BCS_WORKER_WAIT", "4 minutes")
    message = f"has bcs-dask 0.0.1, but this command is version {bcs_dask.__version__}"
    with pytest.raises(BcsError, match=message), connect(scheduler=address):
        pass


def test_workers_that_share_no_disk(lab, namespaces):
    """The plate, the reference, the cache and the results are all hidden from the cluster."""
    script = Path(__file__).with_name("apart.sh")
    command = lab.command("--config", CONFIG / "kubernetes.toml")
    process = lab.spawn(
        [*namespaces, "--net", "sh", script, sys.executable, lab.scratch, *command],
        env={"BCS_CACHE": str(lab.scratch / "cache")},
    )
    lab.finish(process)
    assert not lab.attempts()  # the worker's log went to a disk of its own
    assert_same_results(lab.out, lab.plate / "expected")


def test_tls(lab, monkeypatch):
    made = Security.temporary()
    certificate, key = lab.scratch / "certificate.pem", lab.scratch / "key.pem"
    certificate.write_text(made.tls_ca_file)
    key.write_text(made.tls_client_key)
    flags = ["--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key]
    _, address = lab.scheduler(*flags, protocol="tls")
    lab.worker(address, *flags)

    def settings(name, certificate, key):
        path = lab.scratch / name
        path.write_text(
            "[dask.distributed.comm]\nrequire-encryption = true\n"
            f"tls.ca-file = '{certificate}'\n"
            f"tls.client = {{ cert = '{certificate}', key = '{key}' }}\n"
        )
        return path

    lab.run("--scheduler", address, "--config", settings("tls.toml", certificate, key))
    assert_same_results(lab.out, lab.plate / "expected")

    other, stranger = Security.temporary(), lab.scratch / "stranger.pem"
    stranger.write_text(other.tls_ca_file + other.tls_client_key)
    config = settings("stranger.toml", stranger, stranger)
    with pytest.raises(BcsError, match="certificates"), connect(scheduler=address, config=config):
        pass


def test_a_worker_that_dask_pauses_for_its_memory_goes_on(lab):
    _, address = lab.scheduler()
    pausing = {"DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "0.01"}
    worker = lab.worker(address, "--memory-limit=4GB", env=pausing)
    wait_until(lambda: "Pausing worker" in worker.log.read_text())
    assert "give each worker 6 GB or more" in lab.run("--scheduler", address)
    assert_same_results(lab.out, lab.plate / "expected")


def test_a_build_whose_workers_are_gone_waits_only_as_long_as_it_is_told(lab, monkeypatch):
    _, address = lab.scheduler()
    worker = lab.worker(address)
    wait_until(lambda: "Registered to" in worker.log.read_text())
    send = build._sent_in_chunks
    monkeypatch.setattr(build, "_sent_in_chunks", lambda *given: worker.kill() or send(*given))
    monkeypatch.setenv("BCS_WORKER_WAIT", "0.5s")
    options = {"primer": "27F", "reference": lab.plate / "reference.fasta", "scheduler": address}
    with pytest.raises(BcsError, match="has no workers.*Those that it had are gone"):
        bcs_dask.build(lab.out, **options)


def test_the_callers_client_is_used_and_left_open(client):
    with connect(workers=3) as used:
        assert used is client
    assert map_tasks(client, abs, range(-30, 0)) == list(range(30, 0, -1))


def test_the_scheduler_holds_only_a_window_of_tasks(client):
    scheduler = client.cluster.scheduler
    held, results = [], {}
    for finished in stream_tasks(client, lambda n: client.submit(abs, n), range(-200, 0)):
        held.append(len(scheduler.tasks))
        results.update(finished)
    assert results == {n: -n for n in range(-200, 0)}
    assert max(held) <= 3 * 2 * TASKS_PER_THREAD  # two threads; releases lag behind a little
    wait_until(lambda: not scheduler.tasks)
