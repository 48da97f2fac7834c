"""Records what a release offers and stores, for the tests of this folder to hold later ones to.

    python -m tests.released.record

Run it with the release installed. It uses only the public interface, and writes ``VERSION.json``
and ``VERSION.zip`` beside itself. Never run it again for a version that has been released.
"""

import inspect
import json
import os
import shutil
import struct
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import numpy as np
import pandas as pd

import bcs_dask
from bcs_dask.cli.main import main
from bcs_dask.web.handlers import ROUTES
from bcs_dask.web.server import serving
from tests.web.conftest import Caller

SPECIES = ["Escherichia coli", "Bacillus subtilis", "Bacteroides fragilis", "Micrococcus luteus"]
SETTINGS = """\
primer = "1492R"
method = "refined"
dictionary = "dictionary.zarr"
samples = "sheet.tsv"
strict = true
workers = 1
memory_limit = "4GB"
sample_timeout = "10 minutes"
connect_timeout = "10s"
worker_wait = "20s"

[dask]
distributed.comm.timeouts.connect = "30s"
"""


def interface():
    """Every command with its flags, every public call with its arguments, and every route."""
    commands = {
        name: {
            (option.opts[0] if option.opts[0][0] == "-" else f"argument {place}"): {
                "takes_value": not getattr(option, "is_flag", False),
                "repeats": option.multiple or option.nargs == -1,
                "required": option.required,
                "choices": [str(c) for c in getattr(option.type, "choices", [])],
            }
            for place, option in enumerate(command.params)
        }
        for name, command in main.commands.items()
    }
    public = {name: getattr(bcs_dask, name) for name in bcs_dask.__all__}
    calls = {
        name: [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(call).parameters.values()
        ]
        for name, call in public.items()
        if inspect.isfunction(call)
    }
    routes = {
        pattern: [verb for verb in ("get", "post", "put", "delete") if verb in vars(handler)]
        for pattern, handler in ROUTES
    }
    return {"names": sorted(public), "commands": commands, "calls": calls, "routes": routes}


def called_trace(seed):
    """An SCF 2 file of even peaks, with their base calls."""
    bases = np.random.default_rng(seed).integers(0, 4, 600)
    places, scans = 20 + 12 * np.arange(600), np.arange(7240)
    heights = 900 * (1 + 0.4 * (np.roll(bases, 2) == 2))
    peaks = heights[:, None] * np.exp(-0.5 * ((scans - places[:, None]) / 2.5) ** 2)
    signal = np.array([peaks[bases == base].sum(axis=0) for base in range(4)]).T.astype(">u2")
    calls = b"".join(
        struct.pack(">I4Bc3x", place, *(50 * (base == np.arange(4))), "ACGT"[base].encode())
        for base, place in zip(bases, places, strict=True)
    )
    sizes = (len(scans), 128, len(bases), 0, 0, 128 + signal.nbytes, 0, 0)
    return struct.pack(">4s8I4sI84x", b".scf", *sizes, b"2.00", 2) + signal.tobytes() + calls


def write_run_of_page(traces):
    """Drops the traces on the page, corrects one name, and runs them into ``served``."""
    with serving(Path("served"), 0, {"reference": "reference.fasta"}) as address:
        caller = Caller(address)
        run = f"/runs/{quote(caller.call('POST', '/runs', {'title': 'pond'})['name'])}"

        def carry_out(action):
            caller.call("POST", f"{run}/{action}")
            while (state := caller.call("GET", run))["task"]:
                time.sleep(0.2)
            assert not state["message"], state["message"]
            return state

        drop = caller.call("POST", f"{run}/drops")["drop"]
        for trace in traces:
            caller.call("PUT", f"{run}/drops/{drop}?name={trace.name}", trace.read_bytes())
        files = [row["file"] for row in carry_out("scan")["rows"]]
        edits = [{"sample": "renamed", "group": "north"}, *({} for _ in files[1:])]
        caller.call("PUT", run, {"files": files, "columns": ["group"], "edits": edits})
        carry_out("start")


def write_stores():
    """Fills the current folder. Returns the columns of each table."""
    Path("members.txt").write_text("\n".join(SPECIES))
    truth = bcs_dask.simulate_plate("plate", members="members.txt", wells=6, richness=[1, 2])
    shutil.move("plate/members.fasta", "reference.fasta")
    traces = sorted(Path("plate/traces").iterdir())
    Path("plate/traces/broken.ab1").write_text("not a trace")
    rows = [(t.name, f"Probe {t.stem[-3:]} ä", "pond") for t in traces]
    rows.append(("broken.ab1", "broken", "lake"))
    sheet = pd.DataFrame(rows, columns=["file", "sample", "site"])
    sheet.to_csv("sheet.tsv", sep="\t", index=False)
    names = {file.removesuffix(".ab1"): sample for file, sample, _ in rows}
    truth.assign(sample=truth["sample"].map(names)).to_csv("truth.tsv", sep="\t", index=False)
    Path("settings.toml").write_text(SETTINGS)
    bcs_dask.build("dictionary.zarr", reference="reference.fasta", primer="1492R")
    bcs_dask.run("plate/traces", "finished", config="settings.toml")

    def interrupt(stage, done, total):
        if stage == "Solving samples" and done >= 2:
            raise KeyboardInterrupt

    try:
        bcs_dask.run("plate/traces", "half-finished", config="settings.toml", progress=interrupt)
    except KeyboardInterrupt:
        assert bcs_dask.open_results("half-finished").attrs["pending"]
    with TemporaryDirectory() as scratch:
        reads = {"wells": 2, "richness": [2], "reads": "amplicon", "depth": 400}
        bcs_dask.simulate_plate(scratch, members="members.txt", **reads)
        bcs_dask.run(Path(scratch, "reads"), "short-reads")
    bcs_dask.merge(["finished", "short-reads"], "study")
    write_run_of_page(traces[:2])
    with TemporaryDirectory() as scratch:
        for seed in range(12):
            Path(scratch, f"{seed}.scf").write_bytes(called_trace(seed))
        errors = bcs_dask.train(scratch, "model.npz")
    bcs_dask.run_experiment("length", "experiment", quick=True)
    for bulky in [*Path().rglob("*.png"), *Path().rglob("*.html"), *Path().rglob("*.lock")]:
        bulky.unlink()
    tables = {
        "abundance.tsv": pd.read_csv("finished/abundance.tsv", sep="\t"),
        "samples.tsv": pd.read_csv("finished/samples.tsv", sep="\t").drop(columns="site"),
        "variants.tsv": pd.read_csv("finished/variants.tsv", sep="\t"),
        "simulate_plate": truth,
        "train": errors,
        "inspect_trace": bcs_dask.inspect_trace(traces[0]),
        "score": bcs_dask.score("finished", "truth.tsv"),
    }
    return {name: list(table.columns) for name, table in tables.items()}


if __name__ == "__main__":
    target = Path(__file__).resolve().parent / bcs_dask.__version__
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        record = interface() | {"columns": write_stores()}
        shutil.make_archive(str(target), "zip", folder)
        os.chdir(target.parent)
    Path(f"{target}.json").write_text(json.dumps(record, indent=1) + "\n")
