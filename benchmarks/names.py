"""Names, scored on strains whose species is known from elsewhere, beside three other methods.

    python -m benchmarks.names DATA [--only PART]...

SINTAX needs the program ``vsearch``.
"""

import shutil
import subprocess
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import bcs_dask
from bcs_dask.dictionary.lookup import Lookup
from bcs_dask.embedded import EMBEDDED, EMBEDDED_ITS
from bcs_dask.naming.member import named, stretches_of
from bcs_dask.naming.reference import Reference
from bcs_dask.outcome import Member
from bcs_dask.reference.fasta import read_references
from bcs_dask.reference.fasta_entries import read_entries
from bcs_dask.reference.letters import to_codes
from bcs_dask.results.reading import abundance_table
from bcs_dask.simulate.traces import simulate_trace
from bcs_dask.taxonomy.lineage import DOMAIN, FAMILY, GENUS, RANKS, SPECIES
from bcs_dask.traces.abif import encode_abif
from benchmarks.bench import CONFIDENT, ISOLATES, Bench, Row
from benchmarks.isolates import embedded_dictionary
from benchmarks.leaving_out import READ, Taxonomy
from benchmarks.tables import chosen_parts, show

REGIONS = ("read", "whole", "v4")
LEFT_OUT = 400  # records, in each case


class Answer(NamedTuple):
    """Some taxa of one rank."""

    rank: int = DOMAIN
    taxa: tuple[str, ...] = ("Bacteria",)
    confidence: float = np.nan


def answer_of(row: Member) -> Answer:
    """From a member, or from its row of the table."""
    if species := row.candidates:
        listed = tuple(species.split("|")) if isinstance(species, str) else species
        return Answer(SPECIES, listed, row.label_confidence)
    if not row.rank:
        return Answer()
    return Answer(RANKS.index(row.rank), (row.name.removesuffix(" sp."),), row.label_confidence)


def name_sequence(sequence: str, reference: Reference) -> Member:
    return named(Member.unnamed(sequence, 1, (1, 1), 1), stretches_of(sequence, reference))


def judged(answers: Iterable[tuple[Answer, tuple[str, ...]]], sizes: Counter) -> pd.DataFrame:
    """Each answer against its true lineage. ``sizes`` counts the species of each rank and name."""
    rows = []
    for answer, truth in answers:
        right = truth[answer.rank] in answer.taxa
        left = max(sum(sizes[answer.rank, taxon] for taxon in answer.taxa), 1)
        single = answer.rank == SPECIES and len(answer.taxa) == 1
        rows.append((right, np.log(left), single, answer.rank >= GENUS, answer.confidence))
    return pd.DataFrame(rows, columns=["right", "open", "single", "genus", "confidence"])


def sizes_of(taxonomy: Taxonomy) -> Counter:
    return Counter(pair for lineage in set(taxonomy.lineages) for pair in enumerate(lineage))


class Names:
    def __init__(self, data: Path, scratch: Path) -> None:
        self.data, self.scratch, self.folder = data, scratch, data / "names"
        self.reference = self.folder / "reference.fasta.xz"
        self.truth = pd.read_csv(self.folder / "truth.tsv", sep="\t").set_index("sample")

    @cached_property
    def taxonomy(self) -> Taxonomy:
        return Taxonomy(read_references([self.reference], note=lambda text: None))

    def queries(self, region: str) -> list[tuple[str, str]]:
        return read_entries(self.folder / f"{region}.fasta")

    def judge(self, answers: Mapping[str, Answer]) -> pd.DataFrame:
        truths = self.truth["lineage"].str.split(";")
        pairs = ((answers.get(sample, Answer()), truth) for sample, truth in truths.items())
        groups = self.truth["group"].replace(["genome", "isolate"], "known").to_numpy()
        return judged(pairs, sizes_of(self.taxonomy)).assign(group=groups)

    def score(self, answers: Mapping[str, Answer], only_known: bool = False) -> Row:
        groups = dict(list(self.judge(answers).groupby("group")))
        known = groups.pop("known")
        row = {
            "known: wrong": 1 - known["right"].mean(),
            "species left open": float(np.exp(known["open"].mean())),
            "rightly one species": (known["right"] & known["single"]).mean(),
        }
        if only_known:
            sure = known[known["single"] & (known["confidence"] >= CONFIDENT)]
            return row | {
                "one, confidently": len(sure) / len(known),
                "wrong": 1 - sure["right"].mean(),
            }
        return row | {
            f"{name}: wrong": 1 - groups[name]["right"].mean() for name in sorted(groups)[::-1]
        }

    def identified(self, region: str, reference: str | Path) -> dict[str, Answer]:
        out = self.scratch / f"{region} by {Path(reference).name}"
        return _largest(
            bcs_dask.identify(self.folder / f"{region}.fasta", out, reference=reference)
        )

    def sequences(self) -> Iterator[Row]:
        for region in REGIONS:
            methods = {"bcs identify": self.identified(region, self.reference)}
            methods |= self.by_identity(region) | {"SINTAX at 0.8": self.sintax(region)}
            for method, answers in methods.items():
                yield {"sequences": region, "method": method, **self.score(answers)}

    def embedded(self) -> Iterator[Row]:
        for region in REGIONS:
            yield {"sequences": region, **self.score(self.identified(region, EMBEDDED), True)}

    def calibration(self) -> Iterator[Row]:
        """All three lengths together. A third of these queries are of species that it lacks."""
        rows = pd.concat(self.judge(self.identified(region, self.reference)) for region in REGIONS)
        for edges, some in rows.groupby(pd.cut(rows["confidence"], [0.8, 0.9, 0.95, 0.99, 1.001])):
            said, right = some["confidence"].mean(), some["right"].mean()
            yield {
                "label confidence": str(edges),
                "labels": len(some),
                "mean": said,
                "right": right,
            }

    def traces(self) -> Iterator[Row]:
        """Each read is drawn behind the start that its nearest record has."""
        dictionary, rng = embedded_dictionary("27F"), np.random.default_rng(0)
        lookup, folder = Lookup(dictionary), self.scratch / "traces"
        if not folder.exists():
            folder.mkdir()
            for sample, sequence in self.queries("read"):
                read = lookup.read_of(sequence.encode())
                codes = to_codes(read.letters[: read.own_span[1]] or sequence.encode())
                trace = simulate_trace([codes], [1], dictionary.model, rng)
                (folder / f"{sample}.ab1").write_bytes(encode_abif(trace))
        results = bcs_dask.run(
            folder, self.scratch / "solved", primer="27F", reference=self.reference
        )
        yield {"from": "sequences", **self.score(self.identified("read", self.reference))}
        yield {"from": "simulated traces", **self.score(_largest(results))}

    def by_identity(self, region: str) -> dict[str, dict[str, Answer]]:
        """The best hit, and the rule of clinical labs, both from whole alignments."""
        genes, lineages = self.taxonomy.genes, self.taxonomy.lineages
        best, clinical = {}, {}
        for sample, sequence in self.queries(region):
            hits = genes.search(to_codes(sequence.encode()), round(0.01 * len(sequence)))
            identities = 1 - hits.edits / hits.compared
            top, own = identities.max(), lineages[hits.records[identities.argmax()]]
            best[sample] = _shared([own], SPECIES - (top < 0.987) - (top < 0.945))
            near = [lineages[record] for record in hits.records[identities >= top - 0.008]]
            clinical[sample] = _shared(near, SPECIES - (top < 0.99) - (top < 0.97))
        return {"best hit": best, "clinical rule": clinical}

    def sintax(self, region: str) -> dict[str, Answer]:
        if not shutil.which("vsearch"):
            raise SystemExit("SINTAX needs the program vsearch.")
        database, table = self.scratch / "sintax.fasta", self.scratch / f"sintax-{region}.tsv"
        if not table.exists():
            with database.open("w") as file:
                for record, lineage in zip(
                    self.taxonomy.records, self.taxonomy.lineages, strict=True
                ):
                    names = ",".join(
                        f"{r[0]}:{n}" for r, n in zip(RANKS, lineage, strict=True) if n
                    )
                    file.write(f">{record.id};tax={names.replace(' ', '_')}\n{record.sequence}\n")
            options = ["--db", database, "--sintax_cutoff", "0.8", "--randseed", "1", "--quiet"]
            queries = self.folder / f"{region}.fasta"
            subprocess.run(
                ["vsearch", "--sintax", queries, "--tabbedout", table, *options], check=True
            )
        answers = {}
        for sample, *_, held in (line.split("\t") for line in table.read_text().splitlines()):
            if deepest := held.rpartition(",")[2]:
                rank = [name[0] for name in RANKS].index(deepest[0])
                answers[sample] = Answer(rank, (deepest[2:].replace("_", " "),))
        return answers

    def left_out(self) -> Iterator[Row]:
        """Fungal ITS, of which the calibration has seen nothing."""
        taxonomy, rng = Taxonomy(read_references([EMBEDDED_ITS])), np.random.default_rng(0)
        cases = {"the record": SPECIES, "its species": GENUS, "its genus": FAMILY}
        for case, deepest in cases.items():
            pairs = (
                (
                    answer_of(
                        name_sequence(taxonomy.records[record].sequence[:READ], taxonomy.only(kept))
                    ),
                    taxonomy.lineages[record],
                )
                for record, kept in taxonomy.left_out(deepest, LEFT_OUT, rng)
            )
            rows = judged(pairs, sizes_of(taxonomy))
            yield {
                "left out": case,
                "sequences": len(rows),
                "wrong": 1 - rows["right"].mean(),
                "rightly to a genus or deeper": (rows["right"] & rows["genus"]).mean(),
                "rightly one species": (rows["right"] & rows["single"]).mean(),
            }

    def isolates(self) -> Iterator[Row]:
        """Real traces whose own base calls are within two edits of a record."""
        bench = Bench(self.data, self.scratch)
        for name in (*ISOLATES, "plates/enteric", "plates/v4", "plates/saline", "plates/food"):
            truth = bench.truth(name)
            clean = truth[(truth["edits"] <= 2) & (truth.get("state") != "impure")]
            answers = _largest(bcs_dask.run(self.data / name, bench.folder(name)))
            deep = [answers.get(sample, Answer()).rank >= GENUS for sample in clean["sample"]]
            yield {"traces": name, "clean": len(deep), "a genus, a group or better": sum(deep)}

    def speed(self) -> Iterator[Row]:
        reference = self.taxonomy.reference
        for region in REGIONS:
            sequences = [sequence for _, sequence in self.queries(region)]
            name_sequence(sequences[0], reference)
            start = time.perf_counter()
            for sequence in sequences:
                name_sequence(sequence, reference)
            yield {
                "sequences": region,
                "ms for each": 1000 * (time.perf_counter() - start) / len(sequences),
            }


def _largest(results: object) -> dict[str, Answer]:
    rows = abundance_table(results).sort_values("fraction")
    return {row.sample: answer_of(row) for row in rows.itertuples()}


def _shared(lineages: list[tuple[str, ...]], deepest: int) -> Answer:
    for rank in range(deepest, DOMAIN, -1):
        if len(names := {lineage[rank] for lineage in lineages} - {""}) == 1:
            return Answer(rank, tuple(names))
    return Answer()


PARTS = ("sequences", "embedded", "calibration", "traces", "left_out", "isolates", "speed")


if __name__ == "__main__":
    names = cache(Names)
    for part, data, folder in chosen_parts(__doc__, PARTS):
        show(part, getattr(names(data, folder), part)())
