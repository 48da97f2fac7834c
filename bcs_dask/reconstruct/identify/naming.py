"""Names an organism, says what else it could be, and how sure that is."""

import math
from statistics import NormalDist

import numpy as np

from bcs_dask.dictionary.arrays import Records
from bcs_dask.outcome import COPIES, RELATIVE, TIED, TRACE, TRACE_BELOW, Member
from bcs_dask.reconstruct.identify.joint import Organism
from bcs_dask.reconstruct.identify.novelty import chance_of_species
from bcs_dask.reconstruct.identify.sequences import joined
from bcs_dask.reconstruct.identify.strains import Strain
from bcs_dask.reconstruct.search.twins import APART
from bcs_dask.variants.names import Neighbour, deepest_name, runners_up
from bcs_dask.variants.overlap import Edits

# Scores are divided by a doubt, as neighbouring peaks do not err independently. It grows from the
# first figure to the second as other members, and their errors, take up the signal.
DOUBT_ALONE, DOUBT_IN_COMPANY = 1.75, 3.0
TIE = 2.5  # doubted nats: in a pure sample, less than one clear difference
LIKELY = 0.1  # of the first's chance, from which a common species is listed though it fits worse
REAL = 150.0  # worth in nats at which a member is as likely real as not
RELATIVE_BELOW = 0.4  # the chance of being the named species
UNNAMED = 0.1  # the weight of "uncultured bacterium", against a species with one record
BORROWED = 0.03  # nats for each base that a record lacks and takes from a relative
STRAY = 0.25  # the chance that a trace of an organism came from a neighbouring well
STRAY_UP_TO = 0.08  # beside a single other member, the fraction at which that chance ends
OPEN_EDIT = 0.5  # what a difference counts if the signal leaves its base open
NEIGHBOURS = 24  # species that are compared with a member letter by letter
NINETY = 1.645  # standard errors on either side of a 90 % interval


def name_organism(organism: Organism, everyone: list[Organism], trust: float) -> Member:
    """``trust`` is the chance that the fit as a whole has not been misled."""
    strains = organism.seen()
    names = strains[0].dictionary.records
    records = np.unique(np.concatenate([strain.records(np.inf) for strain in strains]))
    by_read = _losses(strains, records)
    # A strain that stands for several organisms says that much less about each.
    parts = [
        organism.fraction / sum(o.fraction for o in everyone if strain in o.strains)
        for strain in strains
    ]
    losses = np.array(parts) @ by_read
    losses -= losses.min()
    plain = losses / DOUBT_ALONE
    losses /= np.interp(organism.fraction, (0, 1), (DOUBT_IN_COMPANY, DOUBT_ALONE))
    nearest: dict[str, int] = {}
    order = np.argsort(losses, kind="stable")
    for index, record in zip(order.tolist(), records[order].tolist(), strict=True):
        nearest.setdefault(names.species[record], index)
    priors = {species: _prior(names, int(records[index])) for species, index in nearest.items()}
    chances = {s: priors[s] * math.exp(-losses[index]) for s, index in nearest.items()}
    # The doubt widens the list. Within it, the signal has its full say on the order.
    standing = {s: float(plain[index]) - math.log(priors[s]) for s, index in nearest.items()}
    ranked = sorted(chances, key=lambda species: (round(standing[species], 4), species))
    likely = {species for species in ranked if chances[species] >= LIKELY * chances[ranked[0]]}
    listed = [ranked[0], *(s for s in ranked[1:] if losses[nearest[s]] <= TIE or s in likely)]
    record = int(records[nearest[ranked[0]]])
    edits = _edits(strains, record, graded=True)
    differences = round(edits.sure + OPEN_EDIT * (edits.total - edits.sure))
    same_species = chance_of_species(strains, differences)
    odds = (max(sum(strain.worth for strain in strains), 1) / REAL) ** 3
    above_zero = NormalDist(0, organism.error).cdf(organism.fraction)
    presence = float(trust * odds / (1 + odds) * above_zero)
    listed_share = sum(chances[species] for species in listed) / sum(chances.values())
    confidence = presence * _chance_of_no_stray(organism, everyone) * listed_share * same_species
    by_loss = [listed[0], *(species for species in nearest if species != listed[0])]
    neighbours = [
        _neighbour(strains, int(records[nearest[species]]), species in listed)
        for species in by_loss[:NEIGHBOURS]
    ]
    name, rank = deepest_name(neighbours, confidence, presence)
    flags = {
        RELATIVE: same_species < RELATIVE_BELOW,
        TIED: len(listed) > 1,
        COPIES: sum(len(strain.second_peaks) for strain in strains) >= APART,
        TRACE: organism.fraction < TRACE_BELOW,
    }
    return Member(
        species=listed[0],
        genus=names.genera[record],
        fraction=organism.fraction,
        fraction_low=max(organism.fraction - NINETY * organism.error, 0),
        fraction_high=min(organism.fraction + NINETY * organism.error, 1),
        confidence=confidence,
        reference=names.ids[record],
        lineage=names.lineages[record],
        alternatives=tuple(listed[1:]),
        flags=tuple(flag for flag, applies in flags.items() if applies),
        differences=differences,
        sequence=joined([(strain.dictionary.primer, strain.letters) for strain in strains]),
        name=name,
        rank=rank,
        identity=neighbours[0].identity,
        runners_up=runners_up(neighbours),
    )


def _chance_of_no_stray(organism: Organism, everyone: list[Organism]) -> float:
    alone = sum(other.fraction >= STRAY_UP_TO for other in everyone) == 1
    fractions = TRACE_BELOW, STRAY_UP_TO if alone else TRACE_BELOW + 1e-6
    return float(np.interp(organism.fraction, fractions, (1 - STRAY, 1)))


def _edits(strains: list[Strain], record: int, graded: bool = False) -> Edits:
    """Over the bases that were read, and that the record has of its own."""
    found = [Edits(0, 0, 0)]
    for strain in strains:
        dictionary = strain.dictionary
        if (column := dictionary.column_of_record[record]) >= 0:
            span = (0, None) if dictionary.records.are_strains else dictionary.own_span[record]
            found.append(strain.edits_to(column, span, graded))
    return Edits(*map(sum, zip(*found, strict=True)))


def _neighbour(strains: list[Strain], record: int, tied: bool) -> Neighbour:
    names, edits = strains[0].dictionary.records, _edits(strains, record)
    facts = names.species[record], names.lineages[record], names.ids[record]
    return Neighbour(*facts, 1 - edits.total / max(edits.bases, 1), tied, _prior(names, record))


def _prior(names: Records, record: int) -> float:
    """A species that has been sequenced more often is also met more often."""
    species = names.species[record]
    if names.are_strains:
        return 1
    named = names.genera[record] and " sp." not in species
    return math.sqrt(names.counts[species]) if named else UNNAMED


def _losses(strains: list[Strain], records: np.ndarray) -> np.ndarray:
    """(read, record): nats lost against each read's best reference.

    A record that does not cover a read neither gains nor loses by it: it is given the loss there of
    the best record that covers all reads.
    """
    losses = np.full((len(strains), len(records)), np.nan)
    for row, strain in zip(losses, strains, strict=True):
        columns = strain.dictionary.column_of_record[records]
        row[columns >= 0] = strain.losses(columns[columns >= 0])
        if not strain.dictionary.records.are_strains:
            own = np.clip(strain.dictionary.own_span[records], *strain.evidence.mixture.window)
            row += BORROWED * (np.ptp(strain.evidence.mixture.window) - np.ptp(own, axis=1))
    totals = losses.sum(axis=0)
    neutral = losses[:, [np.nanargmin(totals)]] if np.isfinite(totals).any() else 0
    return np.where(np.isnan(losses), neutral, losses)
