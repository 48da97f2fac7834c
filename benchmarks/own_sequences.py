"""How true each sample's own sequence is, and what is built on it.

    python -m benchmarks.own_sequences DATA [--only PART]...

DATA is the folder of real traces.
"""

import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from Bio import SeqIO
from Bio.Align import PairwiseAligner

import bcs_dask
from bcs_dask.batch.identify.screening import embedded_screen
from bcs_dask.cluster.connection import connect
from bcs_dask.phylogeny.tree import tree_of
from bcs_dask.reference.fasta import shipped_records
from bcs_dask.report.composition import members_table
from bcs_dask.report.study.new_species import CANDIDATE, NEW_BELOW, UNSURE
from bcs_dask.results.own_sequences import own_sequences
from bcs_dask.results.reading import samples_table
from bcs_dask.variants.differences import paired_places
from bcs_dask.variants.graded import PHRED_ZERO
from benchmarks.bench import BLENDS, Row
from benchmarks.isolates import read_truth
from benchmarks.tables import chosen_parts, show

QUALITIES = (0, 10, 20, 30, 40, 61)
FILES_OWN = 30  # the quality of a file's own calls that are compared
EARLY = 700  # calls, beyond which these files have runs of wrong ones even at that quality


def pure_rows(results: xr.Dataset) -> pd.DataFrame:
    samples = samples_table(results)
    rows = members_table(results).merge(pd.DataFrame(own_sequences(results)), how="left")
    mains = rows.drop_duplicates("sample").set_index("sample")
    return mains.loc[samples.loc[samples["call"] == "pure", "sample"]]


def pond(data: Path, primer: str) -> list[Path]:
    return sorted((data / "isolates" / primer).glob("pond*"))


def phred(row: pd.Series) -> np.ndarray:
    return np.frombuffer(row["qualities"].encode(), np.uint8).astype(int) - PHRED_ZERO


def overlaps(data: Path, scratch: Path) -> Iterator[Row]:
    """The pond isolates from 27F and from 1492R, by the lower quality of the two at each base"""
    ends = [pure_rows(bcs_dask.run(pond(data, p), scratch / p)) for p in ("27F", "1492R")]
    bases = []
    for sample in ends[0].index.intersection(ends[1].index):
        one, other = (rows.loc[sample] for rows in ends)
        ours, theirs = paired_places(one["own_sequence"], other["own_sequence"])
        letters = np.array(list(one["own_sequence"]))[ours], np.array(list(other["own_sequence"]))
        has_gap = np.diff(ours - theirs, append=(ours - theirs)[-1:]) != 0
        is_plain = np.isin(letters[0], list("ACGT")) & np.isin(letters[1][theirs], list("ACGT"))
        differs = (letters[0] != letters[1][theirs]) & is_plain | has_gap
        lower, higher = np.sort([phred(one)[ours], phred(other)[theirs]], axis=0)
        bases.append(pd.DataFrame({"quality": lower, "higher": higher, "differs": differs}))
    table = pd.concat(bases)
    for span, own in table.groupby(pd.cut(table["quality"], QUALITIES, right=False), observed=True):
        yield {
            "quality": f"{span.left} to {span.right - 1}",
            "bases": len(own),
            "share": len(own) / len(table),
            "share of each read's": table[["quality", "higher"]]
            .stack()
            .map(span.__contains__)
            .mean(),
            "disagree": own["differs"].sum(),
        }


def lengths(data: Path, scratch: Path) -> Iterator[Row]:
    """Settled bases of the pure samples"""
    for name, pair in (("plates/inner", True), ("plates/food", False)):
        bases = pure_rows(bcs_dask.run(data / name, scratch / name, pair=pair))["bases"]
        yield {"data": name, "fewest": int(bases.min()), "median": int(bases.median())}


def library(data: Path, scratch: Path) -> Iterator[Row]:
    """Every other pond isolate as the library, by the differences between the files' own calls"""
    pairs = []
    for primer in ("27F", "1492R"):
        files = pond(data, primer)
        held = pure_rows(bcs_dask.run(files[::2], scratch / f"held {primer}")).index
        found = bcs_dask.run(
            files[1::2], scratch / f"new {primer}", library=scratch / f"held {primer}"
        )
        calls = {file.stem: _trusted_calls(file) for file in files}
        for (name, row), strain in product(pure_rows(found).iterrows(), held):
            is_matched = strain in row["library_match"].split("|")
            for reach in (EARLY, None):
                edits = _changed_bases(calls[name][:reach], calls[strain][:reach])
                pairs.append((f"the first {reach}" if reach else "all", min(edits, 5), is_matched))
    for (reach, edits), own in pd.DataFrame(pairs).groupby([0, 1]):
        yield {
            "calls": reach,
            "differences": f"{edits}{' or more' * (edits == 5)}",
            "pairs": len(own),
            "matched": own[2].sum(),
        }


def _changed_bases(one: str, other: str) -> int:
    """Gaps do not count, as the files miscount late runs even at a high quality."""
    aligner = PairwiseAligner(mismatch_score=-1, gap_score=-2, end_gap_score=0)
    columns = zip(*aligner.align(one, other)[0], strict=True)
    return sum(own != its and {own, its}.isdisjoint("N-") for own, its in columns)


def _trusted_calls(file: Path) -> str:
    read = SeqIO.read(file, "abi")
    is_good = np.array(read.letter_annotations["phred_quality"]) >= FILES_OWN
    running = np.cumsum(np.append(0, np.where(is_good, 1, -5)))
    last = int(np.argmax(running - np.minimum.accumulate(running)))
    letters = np.where(is_good, list(read.seq), "N")
    return "".join(letters[int(np.argmin(running[: last + 1])) : last])


def recurring(data: Path, scratch: Path) -> Iterator[Row]:
    """Blends in a batch with their isolates: rows of 4 % or more with the isolate's variant"""
    for name in BLENDS:
        primer = name.split("/")[1]
        files = [data / "isolates" / primer, data / name]
        results = bcs_dask.run(files, scratch / f"recurring {primer}", primer=primer)
        rows, isolates, same = members_table(results), pure_rows(results), []
        for sample, members in read_truth(data / "blends" / f"truth-{primer}.tsv").groupby(
            "sample"
        ):
            own = isolates.loc[isolates.index.intersection(members["member"])]
            found = rows[(rows["sample"] == sample) & (rows["fraction"] >= 0.04)]
            for _, isolate in own.iterrows():
                if (alike := found[found["genus"] == isolate["genus"]]).size:
                    same.append(isolate["variant"] in set(alike["variant"]))
        yield {"data": name, "rows": len(same), "share": np.mean(same)}


def new_species(data: Path, scratch: Path) -> Iterator[Row]:
    """Whole genes against a reference that lacks some species, and their halves"""
    reference, genes = data / "names" / "reference.fasta.xz", data / "names" / "whole.fasta"
    whole = {record.id: str(record.seq) for record in SeqIO.parse(genes, "fasta")}
    verdicts = {}
    for part, span in {"whole": slice(None), "start": slice(700), "end": slice(-700, None)}.items():
        fasta, out = scratch / f"{part}.fasta", scratch / f"new species {part}"
        fasta.write_text("".join(f">{key}\n{gene[span]}\n" for key, gene in whole.items()))
        bcs_dask.identify(fasta, out, reference=reference, pool=False)
        verdicts[part] = pd.read_csv(out / "new-species.tsv", sep="\t").set_index("sample")
    new = verdicts["whole"].query(f"verdict == '{CANDIDATE}' and identity < {NEW_BELOW}").index
    for part, table in verdicts.items():
        listed = table.index[table["verdict"] == (CANDIDATE if part == "whole" else UNSURE)]
        yield {
            "part": part,
            "listed": len(listed),
            "of the whole genes' candidates": new.isin(listed).mean(),
            "of the others": len(listed.difference(new)) / (len(whole) - len(new)),
        }


def chimeras(data: Path, scratch: Path) -> Iterator[Row]:
    """Genes of strains, and chimeras of two of them, that the GenBank export takes for chimeras"""
    screen, random = embedded_screen(), np.random.default_rng(0)
    for name in ("whole", "read"):
        genes = [str(r.seq) for r in SeqIO.parse(data / "names" / f"{name}.fasta", "fasta")]
        made = []
        while len(made) < 200:
            one, other = (genes[k] for k in random.choice(len(genes), 2, replace=False))
            ours, theirs = paired_places(one, other)
            if len(ours):
                joint = int(random.uniform(0.25, 0.75) * len(ours))
                made.append(one[: ours[joint]] + other[theirs[joint] :])
        for kind, each in {"genes": genes, "chimeras": made}.items():
            found = sum(bool((seen := screen(letters)) and seen.parents) for letters in each)
            yield {"data": f"{name}: {kind}", "sequences": len(each), "taken for chimeras": found}


def tree(data: Path, scratch: Path) -> Iterator[Row]:
    """Trees of 1,000 records: the time, and the genera of several tips that are one branch"""
    records = [r for r in shipped_records("refseq-16s") if len(r.sequence) > 1400]
    random = np.random.default_rng(0)
    by_genus = pd.Series([record.genus for record in records]).groupby(lambda k: records[k].genus)
    groups = [own.index[:4] for _, own in by_genus if len(own) >= 4]
    chosen = [records[k] for g in random.permutation(len(groups))[:250] for k in groups[g]]
    tree_of([record.sequence for record in chosen[:2]])  # compiles
    for name, spans in {
        "whole": [slice(None)],
        "as from 27F": [slice(30, 780)],
        "whole, 27F and 1492R in turn": [slice(None), slice(30, 780), slice(-780, -30)],
    }.items():
        start = time.perf_counter()
        joins = tree_of([r.sequence[spans[k % len(spans)]] for k, r in enumerate(chosen)])
        seconds, below = time.perf_counter() - start, [[record.genus] for record in chosen]
        for join in joins:
            below.append(below[join.one] + below[join.other])
        whole = sum(len(own) == 4 and len(set(own)) == 1 for own in below)
        yield {"sequences": name, "seconds": seconds, "genera in one branch": whole / 250}


PARTS = {
    part.__name__: part
    for part in (overlaps, lengths, library, recurring, new_species, chimeras, tree)
}

if __name__ == "__main__":
    with connect():
        for name, data, scratch in chosen_parts(__doc__, PARTS):
            show(PARTS[name].__doc__, PARTS[name](data.resolve(), scratch))
