"""Several genes of the same strains, joined so that every gene's dictionary lists them alike."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from bcs_dask.dictionary.cutting import NoSiteError, cut_all, sequences_of
from bcs_dask.errors import UsageError
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.primers import Primer
from bcs_dask.taxonomy.formats import parse_lineage
from bcs_dask.taxonomy.lineage import GENUS, SPECIES, join_lineage, split_lineage
from bcs_dask.textfiles import read_table
from bcs_dask.textfiles.tables import heading_key

logger = logging.getLogger(__name__)

_NO_ALLELE = {"", "-", "?", "0", "na", "n/a", "none"}  # as typing programs write it
_ALLELES_TRIED = 50  # to tell which gene a primer is for


@dataclass(frozen=True)
class Locus:
    """One gene."""

    strains: list[Record]  # the same strains for every gene; no sequence where one lacks it
    helpers: Sequence[Record]  # the gene's whole file, which may hold a sequence with its flanks


def join_by_id(genes: Mapping[str, Sequence[Record]]) -> dict[str, Locus]:
    """Without a table, records with the same id in different files are one strain."""
    strains: dict[str, Record] = {}
    for records in genes.values():
        for record in records:
            if record.id not in strains or (record.genus and not strains[record.id].genus):
                strains[record.id] = record
    loci = {}
    for name, records in genes.items():
        own = {record.id: record.sequence for record in records}
        loci[name] = Locus([replace(s, sequence=own.get(s.id, "")) for s in strains.values()], ())
    return loci


def join_by_table(
    table: str | Path,
    genes: Mapping[str, Sequence[Record]],
    read_reference: Callable[[], Sequence[Record]],
) -> dict[str, Locus]:
    """A row is a strain, and a column a gene: one of ``genes``, or else one in the reference."""
    names, lines, columns = _read_profiles(table, list(genes))
    taxa = columns.pop("species", [""] * len(names))
    read_reference = cache(read_reference)
    alleles, files = {}, {}
    for gene, cells in columns.items():
        files[gene] = genes[gene] if gene in genes else read_reference()
        find = _allele_finder(gene, files[gene])
        found = [find(cell) for cell in cells]
        if gene not in genes and not any(found):
            logger.info(f"{table}: the column {gene!r} names no sequence, and is not used.")
            continue
        for line, cell, allele in zip(lines, cells, found, strict=True):
            if allele is None and cell.casefold() not in _NO_ALLELE:
                raise UsageError(
                    f"{table}, line {line}: the allele {cell!r} is not among the sequences of "
                    f"{gene}, whose first is {files[gene][0].id!r}. Correct it, or leave it empty."
                )
        alleles[gene] = found
    if not alleles:
        raise UsageError(
            f"{table}: no column names any sequence. Give each gene's with --locus NAME=FASTA."
        )
    strains = [
        _strain(name, taxon, [allele for allele in own if allele])
        for name, taxon, *own in zip(names, taxa, *alleles.values(), strict=True)
    ]
    return {
        gene: Locus(
            [
                replace(s, sequence=a.sequence if a else "")
                for s, a in zip(strains, found, strict=True)
            ],
            files[gene],
        )
        for gene, found in alleles.items()
    }


def choose_locus(loci: Mapping[str, Locus], primer: Primer, stated: str | None) -> Locus:
    """The gene that a sheet states, or else the only one that the primer can read."""
    if stated:
        for name, locus in loci.items():
            if heading_key(name) == heading_key(stated):
                return locus
        raise UsageError(
            f"The sheet names the locus {stated!r}, but the loci are {', '.join(loci)}. "
            "Correct the sheet, or add it with --locus NAME=FASTA."
        )
    readable = [name for name, locus in loci.items() if _can_read(primer, locus)]
    if len(readable) != 1:
        raise UsageError(
            f"The primer {primer.name} has a site in {len(readable) or 'none'} of the loci "
            f"{', '.join(loci)}. Check the primer, or name the gene in the sheet's column 'locus'. "
            "Alleles that were trimmed of the site need one sequence with it in their file."
        )
    return loci[readable[0]]


def _can_read(primer: Primer, locus: Locus) -> bool:
    alleles = list(dict.fromkeys(filter(None, sequences_of(locus.strains))))
    try:
        reads = cut_all(
            alleles[:_ALLELES_TRIED], primer, alleles[_ALLELES_TRIED:] + sequences_of(locus.helpers)
        )
    except NoSiteError:
        return False
    return bool(2 * np.count_nonzero(reads.own_span[:, 1]) >= max(len(reads.fate), 1))


def _read_profiles(
    table: str | Path, genes: list[str]
) -> tuple[list[str], list[int], dict[str, list[str]]]:
    """The strains' names, their lines in the file, and the other columns."""
    aliases = {"isolate": "strain", "name": "strain", "id": "strain", "lineage": "species"}
    try:
        frame = read_table(
            table, required=["strain", *genes], optional=["species"], aliases=aliases
        )
        names = frame.pop("strain").tolist()
    except UsageError as without_strain:
        try:  # An MLST scheme's own table of profiles.
            frame = read_table(table, required=["ST", *genes], optional=["species"])
        except UsageError:
            raise without_strain from None
        names = [f"ST{cell}" if cell.isdecimal() else cell for cell in frame.pop("ST")]
    if not names:
        raise UsageError(f"{table} lists no strain. Add a row for each.")
    seen = set()
    for line, name in zip(frame.index, names, strict=True):
        if not name or name in seen:
            problem = f"the strain {name!r} is listed twice" if name else "the strain has no name"
            raise UsageError(f"{table}, line {line}: {problem}. Give each row a name of its own.")
        seen.add(name)
    return names, frame.index.tolist(), {name: frame[name].tolist() for name in frame}


def _allele_finder(gene: str, records: Sequence[Record]) -> Callable[[str], Record | None]:
    """A cell is an id, or what follows the gene's name in one: 7 for adk_7, adk-7 or adk7."""
    by_id = {record.id: record for record in records}
    loosely = {heading_key(record.id): record for record in records}

    def find(cell: str) -> Record | None:
        number = re.sub(r"^0*(\d+)(?:[.,]0+)?$", r"\1", cell)  # as a spreadsheet may have saved 7
        keys = (heading_key(gene + number), heading_key(gene + cell), heading_key(number))
        loose = next((loosely[key] for key in keys if key in loosely), None)
        return (by_id.get(cell) or loose) if cell else None

    return find


def _strain(name: str, taxon: str, alleles: list[Record]) -> Record:
    """Results call a strain by its own name. Its lineage is the table's, or else its alleles'."""
    inherited = [split_lineage(allele.lineage) for allele in alleles if allele.genus]
    ranks = parse_lineage(taxon).names if taxon else next(iter(inherited), ("",) * (SPECIES + 1))
    if not any(ranks[:GENUS]):
        higher = next((own for own in inherited if own[GENUS] == ranks[GENUS]), ranks)
        ranks = (*higher[:GENUS], *ranks[GENUS:])
    lineage = join_lineage((*ranks[:SPECIES], ranks[SPECIES] or name))
    return Record(name, "", name, ranks[GENUS], lineage, name)
