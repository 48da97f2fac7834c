"""What the user chose to compare traces with, and how to know it again by its content."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bcs_dask.batch.dictionaries.members import members_digest
from bcs_dask.cache import content_key
from bcs_dask.dictionary.alleles import Locus, join_by_id, join_by_table
from bcs_dask.dictionary.store import read_attributes
from bcs_dask.embedded import EMBEDDED
from bcs_dask.errors import UsageError
from bcs_dask.peaks.model import PeakModel, load_model
from bcs_dask.reference.fasta import Record, read_references, references_digest
from bcs_dask.reference.genes import sources_for
from bcs_dask.reference.primers import Primer

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReferenceChoice:
    """Paths or URLs, as the flags of the same names give them. Files are read when needed."""

    reference: tuple[str, ...] = ()  # none stands for the embedded one
    taxonomy: tuple[str, ...] = ()
    dictionary: str | None = None
    model: str | None = None
    members: str | None = None
    loci: Mapping[str, str] = field(default_factory=dict)
    alleles: str | None = None
    drop_near_duplicates: bool = False

    def __post_init__(self) -> None:
        built_in = {
            "--reference": self.reference,
            "--taxonomy": self.taxonomy,
            "--locus": self.loci,
            "--alleles": self.alleles,
            "--drop-near-duplicates": self.drop_near_duplicates,
        }
        for flag, value in built_in.items():
            if self.dictionary and value:
                raise UsageError(f"A --dictionary is ready made, so {flag} cannot go with it.")
        if self.dictionary and self.model and self.peak_model.digest != self._hashes["model"]:
            raise UsageError(
                f"The dictionary {self.dictionary} was built with another peak model than "
                f"{self.model}. Leave out --model, or build the dictionary again with it."
            )
        if self.loci and self.reference and not self.alleles:
            raise UsageError(
                "Without --alleles, the strains come from the --locus files alone. Give the "
                "--reference as --locus NAME=FASTA too."
            )

    def digest(self) -> str:
        """Changes with anything here that could change a result."""
        return content_key(self.dictionary_digest(), self.members_hash)

    def dictionary_digest(self) -> str:
        """Changes with anything here that could change a dictionary."""
        if self.dictionary:
            return str(self._stored["digest"])
        return content_key(self._hashes, self.drop_near_duplicates)

    def provenance(self) -> dict[str, Any]:
        """The sources and their hashes, for a store's attributes."""
        if self.dictionary:
            described = {**self._stored["provenance"], "dictionary": self.dictionary}
        else:
            described = {
                "reference": list(self.loci.values() if self._loci_only else self.sources),
                "reference_sha256": self._hashes["reference"],
                "taxonomy": list(self.taxonomy),
                "model": self.model or "shipped",
                "model_sha256": self._hashes["model"],
                "drop_near_duplicates": self.drop_near_duplicates,
            }
        if self.has_loci:
            described |= {"loci": dict(self.loci), "alleles": self.alleles}
            described |= {f"{key}_sha256": self._hashes[key] for key in ("loci", "alleles")}
        if self.members:
            described |= {"members": self.members, "members_sha256": self.members_hash}
        return described

    def fixed_primer(self) -> str | None:
        """The primer that a ready-made dictionary is for."""
        return self._stored["primer"] if self.dictionary else None

    @property
    def sources(self) -> tuple[str, ...]:
        return self.reference or (EMBEDDED,)

    @property
    def has_loci(self) -> bool:
        return bool(self.loci or self.alleles)

    @cached_property
    def peak_model(self) -> PeakModel:
        return load_model(self.model)

    @cached_property
    def members_hash(self) -> str | None:
        return members_digest(self.members) if self.members else None

    def sources_for(self, primer: Primer) -> tuple[str, ...]:
        """The embedded reference is 16S or ITS, as the primer is."""
        return sources_for(self.reference, primer)

    def read_records(self, primer: Primer | None = None) -> list[Record]:
        sources = self.sources_for(primer) if primer else self.sources
        return read_references(sources, self.taxonomy, note=logger.warning if primer else None)

    def read_loci(self) -> dict[str, Locus]:
        taxonomy = self.taxonomy if self._loci_only else ()
        genes = {name: read_references([path], taxonomy) for name, path in self.loci.items()}
        if self.alleles:
            return join_by_table(self.alleles, genes, self.read_records)
        return join_by_id(genes)

    @property
    def _loci_only(self) -> bool:
        return bool(self.loci) and not self.alleles

    @cached_property
    def _stored(self) -> dict[str, Any]:
        return read_attributes(str(self.dictionary))

    @cached_property
    def _hashes(self) -> dict[str, Any]:
        if self.dictionary:
            return {"model": self._stored["provenance"].get("model_sha256")}
        sources = tuple(self.loci.values()) if self._loci_only else self.sources
        return {
            "reference": references_digest(sources, self.taxonomy),
            "model": self.peak_model.digest,
            "loci": {name: references_digest([path]) for name, path in self.loci.items()},
            "alleles": references_digest([self.alleles]) if self.alleles else None,
        }
