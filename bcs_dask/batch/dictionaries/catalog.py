"""Getting dictionaries, probes and known members ready, and finding them again on a worker."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bcs_dask.batch.dictionaries.amplicons import MOST_LETTERS
from bcs_dask.batch.dictionaries.build_cached import FEW_RECORDS, build_in_cache
from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.batch.dictionaries.delivery import deliver, delivered
from bcs_dask.batch.dictionaries.members import (
    members_as_read,
    named_members,
    names_of_members,
    narrow,
)
from bcs_dask.batch.dictionaries.members_file import load_members, save_members
from bcs_dask.batch.dictionaries.members_traces import holds_traces
from bcs_dask.batch.dictionaries.unprimed import Sequences, Unprimed, sequences_of
from bcs_dask.cache import content_key
from bcs_dask.dictionary.alleles import choose_locus
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.dictionary.compact import pack_compact, unpack_compact
from bcs_dask.dictionary.lookup import Lookup
from bcs_dask.dictionary.probes import primer_probes
from bcs_dask.dictionary.store import PssmInStore, unpack
from bcs_dask.dictionary.unpacked import open_unpacked, read_notes, unpacked, write_notes
from bcs_dask.errors import UsageError
from bcs_dask.peaks.model import PeakModel, encode_model, load_model
from bcs_dask.reconstruct.reads import KnownMember, Read
from bcs_dask.reference.fasta import Record, read_references
from bcs_dask.reference.genes import gene_of
from bcs_dask.reference.primers import NO_PRIMER, Primer, resolve_primer
from bcs_dask.taxonomy.name_lists import is_fasta, read_names
from bcs_dask.textfiles.streams import is_url

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["ReferenceChoice", "Catalog", "prepare_catalog"]

logger = logging.getLogger(__name__)

Wanted = tuple[str, str | None]  # a primer's name, and the locus if a sheet states it
_KEPT_OPEN = 16  # of each kind, in a worker


@dataclass(frozen=True)
class _Address:
    """What one primer needs. Entries are names in the cache."""

    digest: str
    compact_entry: str
    pssm: PssmInStore | None  # where a worker that shares the client's disk finds the PSSMs
    members_entry: str | None


@dataclass(frozen=True)
class Catalog:
    """Where a worker finds each primer's dictionary. Addresses only, so it is cheap to send."""

    addresses: Mapping[Wanted, _Address]
    model_entry: str | None  # None for the shipped model
    sequences_entry: str | None = None  # The user's own, if they are few enough to need no primer.

    def read(
        self,
        name: str,
        channels: np.ndarray,
        primer: str,
        locus: str | None = None,
        members: tuple[str, ...] = (),
    ) -> Read:
        """A trace with its dictionary and candidates. ``members`` is from its row of the sheet."""
        if primer == NO_PRIMER.name and (unprimed := self.unprimed()):
            return unprimed.read(name, channels, members)
        address = self.addresses[primer, locus]
        lookup = _lookup(address)
        if address.members_entry:
            known = narrow(_members(address.members_entry), members)
        else:
            known = named_members(members, lookup)
        return Read(name, channels, lookup.dictionary, known)

    def note_names(self, names: Iterable[str]) -> None:
        """Say what the short or former names in a sheet's column of members are taken for."""
        if (names := list(names)) and (address := next(iter(self.addresses.values()), None)):
            if address.members_entry:
                names_of_members(_members(address.members_entry)).note(names)
            else:
                _lookup(address).names.note(names)

    def dictionary(self, primer: str) -> Dictionary:
        return _lookup(self.addresses[primer, None]).dictionary

    def unprimed(self) -> Unprimed | None:
        return _unprimed(self.sequences_entry, self.model_entry) if self.sequences_entry else None

    def probes(self) -> Mapping[str, Dictionary]:
        return primer_probes(_model(self.model_entry))


def prepare_catalog(
    client: "Client | None",
    choice: ReferenceChoice,
    wanted: set[Wanted],
    *,
    builder: "Callable[[], Client] | None" = None,
    seeks_primers: bool = False,
) -> Catalog:
    """Build what the cache lacks, and make it all reachable by present and future workers.

    Without a client, the catalog serves this machine alone. ``builder`` then gives a client to
    build a large reference on. A catalog that ``seeks_primers`` also has the user's own sequences,
    to which a trace may belong that no common primer has read.
    """
    unprimed = {key for key in wanted if key[0] == NO_PRIMER.name}
    sequences_entry = _sequences(client, choice) if unprimed or seeks_primers else None
    if unprimed and not sequences_entry:
        raise UsageError(
            "Without a primer, --members or --reference must give the amplicons' own sequences, "
            f"up to {MOST_LETTERS:,} bases in all. Give those, or name the primer."
        )
    wanted = wanted - unprimed
    folders = _folders(choice, wanted, client, builder)
    primers = sorted({primer for primer, _ in wanted})
    only_primer = len(primers) == 1 and not unprimed

    def address(folder: Path) -> _Address:
        compact = f"compact/{folder.name}.zip"
        if client is not None:
            deliver(client, compact, partial(pack_compact, folder))

        def place_members(path: Path) -> None:
            lookup = Lookup(open_unpacked(folder))
            save_members(
                path, members_as_read(str(choice.members), lookup, only_primer=only_primer)
            )

        members = None
        if choice.members:
            key = content_key(choice.members_hash, folder.name, only_primer)
            members = deliver(client, f"members/{key}.npz", place_members)
        store = choice.dictionary
        pssm = PssmInStore(store, folder.name) if store and not is_url(store) else None
        return _Address(folder.name, compact, pssm, members)

    addresses = {key: address(folder) for key, folder in folders.items()}
    if choice.members and addresses and not unprimed:
        _check_covered(
            choice.members, [_members(s.members_entry) for s in addresses.values()], primers
        )
        if not (holds_traces(choice.members) or is_fasta(choice.members)):
            first = next(iter(addresses.values()))
            known = {member.name for member in _members(first.members_entry)}
            if others := [name for name in read_names(choice.members) if name not in known]:
                _lookup(first).names.note(others)
    model_entry = None
    if choice.model:
        model = choice.peak_model
        entry = f"models/{model.digest}.npz"
        model_entry = deliver(client, entry, lambda path: path.write_bytes(encode_model(model)))
    return Catalog(addresses, model_entry, sequences_entry)


def _sequences(client: "Client | None", choice: ReferenceChoice) -> str | None:
    if not (choice.members or choice.reference):
        return None
    entry = f"sequences/{choice.digest()}.json"
    deliver(client, entry, lambda path: sequences_of(choice).save(path))
    return entry if Sequences.load(delivered(entry)).records else None


def _folders(
    choice: ReferenceChoice,
    wanted: set[Wanted],
    client: "Client | None",
    builder: "Callable[[], Client] | None",
) -> dict[Wanted, Path]:
    if choice.dictionary:
        for name, _ in wanted:
            if name != choice.fixed_primer():
                raise UsageError(
                    f"The dictionary {choice.dictionary} is for the primer {choice.fixed_primer()},"
                    f" not {name}. Build another, or use --reference, which serves any primer."
                )
        return {key: unpack(choice.dictionary) for key in wanted}
    primers = {key: resolve_primer(key[0]) for key in sorted(wanted, key=str)}
    by_default = not (choice.reference or choice.has_loci)
    if choice.members and by_default and not all(map(gene_of, primers.values())):
        choice = _members_as_reference(choice, choice.members)
    loci = cache(choice.read_loci)

    @cache
    def records(sources: tuple[str, ...]) -> tuple[list[Record], list[str]]:
        notes: list[str] = []
        note = notes.append if sources != (choice.members,) else None
        return read_references(sources, choice.taxonomy, note=note), notes

    def build(primer: Primer, locus: str | None, path: Path) -> None:
        gene = choose_locus(loci(), primer, locus) if choice.has_loci else None
        own, notes = (gene.strains, []) if gene else records(choice.sources_for(primer))
        cluster = (lambda: client) if client else builder if len(own) > FEW_RECORDS else None
        build_in_cache(cluster, path, own, primer, choice, gene.helpers if gene else ())
        write_notes(path, notes)

    folders = {}
    for (name, locus), primer in primers.items():
        key = content_key(choice.dictionary_digest(), primer, choice.has_loci and locus)
        folders[name, locus] = unpacked(key, partial(build, primer, locus))
    for text in dict.fromkeys(text for folder in folders.values() for text in read_notes(folder)):
        logger.warning(text)
    return folders


def _members_as_reference(choice: ReferenceChoice, members: str) -> ReferenceChoice:
    """For another gene, the embedded references are of no use, but sequences may be."""
    if holds_traces(members) or not is_fasta(members):
        return choice
    return replace(choice, reference=(members,))


def _check_covered(path: str, reads: list[tuple[KnownMember, ...]], primers: list[str]) -> None:
    unseen = [
        views[0].name
        for views in zip(*reads, strict=True)
        if all(view.bases is None and view.pure_trace is None for view in views)
    ]
    problem = f"cannot be read from {' or '.join(primers)}"
    remedy = "Check that the sequences or traces cover this part of the gene."
    if len(unseen) == len(reads[0]):
        raise UsageError(f"{path}: the members {problem}. {remedy}")
    if unseen:
        logger.warning(f"{path}: {', '.join(unseen)} {problem}, and will not be found. {remedy}")


@lru_cache(maxsize=_KEPT_OPEN)
def _lookup(address: _Address) -> Lookup:
    folder = unpacked(
        address.digest, lambda to: unpack_compact(delivered(address.compact_entry), to)
    )
    return Lookup(open_unpacked(folder, address.pssm))


@lru_cache(maxsize=_KEPT_OPEN)
def _members(entry: str) -> tuple[KnownMember, ...]:
    return load_members(delivered(entry))


@lru_cache(maxsize=_KEPT_OPEN)
def _unprimed(entry: str, model_entry: str | None) -> Unprimed:
    return Unprimed(Sequences.load(delivered(entry)), _model(model_entry))


@lru_cache(maxsize=_KEPT_OPEN)
def _model(entry: str | None) -> PeakModel:
    return load_model(delivered(entry) if entry else None)
