"""``--add``: which files the folder has seen before, and what was said of them then."""

import posixpath
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from bcs_dask.batch import second_genes
from bcs_dask.batch.adding import Samples
from bcs_dask.batch.jobs import in_threads, origin_of
from bcs_dask.batch.task_input import digest_of
from bcs_dask.errors import BcsError
from bcs_dask.inputs.fastq_files import is_fastq, pair_up
from bcs_dask.inputs.grouping import Gathered, Reaction, Sample
from bcs_dask.inputs.listing import list_places
from bcs_dask.inputs.pairs import find_pairs
from bcs_dask.inputs.stored import TraceFile, path_parts, stem_of
from bcs_dask.results.joining import free_name
from bcs_dask.results.journal import Journal
from bcs_dask.sample_info import Origin, SampleInfo


class _Seen(NamedTuple):
    """One file of an earlier sample."""

    sample: int  # its number in the earlier batch
    name: str  # without its folder
    origin: Origin
    digest: str
    was_unreadable: bool


Matches = dict[TraceFile, list[_Seen]]  # a sheet may put a file in several samples


class EarlierBatch:
    """A file is known again by its name and content, or by its place if it was mended."""

    def __init__(self, samples: Samples, journal: Journal, *, has_sheet: bool, pair: bool) -> None:
        self._samples, self._has_sheet, self._pair = samples, has_sheet, pair
        entries = journal.entries({key for key, _ in samples})
        facts = {e.key: (e.digests, e.retry or e.call == "unreadable") for e in entries}
        self._seen = [
            list(_files_of(number, sample, *facts[key]))
            for number, (key, sample) in enumerate(samples)
        ]
        self._second_genes = second_genes.among(samples)

    def join(self, gather: Callable[[list[str]], Gathered]) -> tuple[Gathered, Samples]:
        """The call's samples, and the earlier ones that stay beside them as they are.

        ``gather`` groups the call's files, with any further ones that it is given.
        """
        gathered = gather([])
        matches, mended = self._match(gathered.samples)
        if further := self._absent_mates(gathered.samples, matches):
            gathered = gather(further)
            matches, mended = self._match(gathered.samples)
        found = Counter(seen.sample for each in matches.values() for seen in each)
        # Where the rest of its files have gone, a sample can only stay as it is.
        replaced = {n for n in found if self._has_sheet or found[n] >= len(self._seen[n])}
        samples, remarks = gathered.samples, list(gathered.remarks)
        if not self._has_sheet:
            samples = self._as_before(samples, matches, mended, replaced)
        if changed := [f.name for f in mended if matches[f][0].sample in replaced]:
            remarks.append(
                f"{len(changed)} file(s) have changed, such as {min(changed)}. Their new results "
                "take the place of the earlier ones."
            )
        names = {sample.name for sample in samples}
        # An earlier sample without files was a row of the sheet, which is mended or still fails.
        kept = [
            (key, sample)
            for number, (key, sample) in enumerate(self._samples)
            if (number not in replaced if sample.files else sample.name not in names)
        ]
        # A sheet for the whole study also has rows for the plates that are in the batch already.
        held = {sample.name for _, sample in kept}
        samples = [sample for sample in samples if sample.reactions or sample.name not in held]
        return gathered._replace(samples=samples, remarks=remarks), kept

    def _match(self, samples: Sequence[Sample]) -> tuple[Matches, set[TraceFile]]:
        """Each file's earlier self, and those of the files whose content has changed."""
        owners = {reaction.file: sample for sample in samples for reaction in sample.reactions}
        unclaimed: dict[str, list[_Seen]] = defaultdict(list)
        for seen in (seen for files in self._seen for seen in files):
            unclaimed[seen.name].append(seen)
        matches: Matches = {}

        def left() -> list[TraceFile]:
            return [f for f in owners if f not in matches and unclaimed.get(f.parts[-1])]

        def take(file: TraceFile, same: list[_Seen]) -> None:
            if same:
                matches[file] = same
                unclaimed[same[0].name] = [s for s in unclaimed[same[0].name] if s not in same]

        def in_its_place(file: TraceFile) -> list[_Seen]:
            return [s for s in unclaimed[file.parts[-1]] if _is_in_place_of(file, s)]

        for file in left():
            version = origin_of(file).version
            take(file, [s for s in in_its_place(file) if version and s.origin.version == version])
        files = left()
        for file, digest in zip(files, in_threads(digest_of, files), strict=True):
            take(file, [s for s in unclaimed[file.parts[-1]] if digest and s.digest == digest])

        changed = {file: earlier for file in left() if (earlier := in_its_place(file))}
        next_plates = _next_plates(changed, matches)
        for file, earlier in changed.items():
            last = earlier[-1]
            is_renamed = self._has_sheet and owners[file].name != self._info(last).name
            if last.was_unreadable or not (is_renamed or file.parts[:-1] in next_plates):
                take(file, [seen for seen in earlier if seen.origin == last.origin])
        return matches, changed.keys() & matches.keys()

    def _absent_mates(self, samples: Sequence[Sample], matches: Matches) -> list[str]:
        """The places of earlier files that this call lacks, but that belong with one of its own."""
        given = {seen for each in matches.values() for seen in each}
        if self._has_sheet:
            lacking = {sample.name for sample in samples if sample.reactions and sample.problem}
            wanted = {n for n, (_, s) in enumerate(self._samples) if s.name in lacking}
        else:
            wanted = {seen.sample for seen in given} | self._gaining_a_mate(samples, matches)
        absent = (seen for number in sorted(wanted) for seen in self._seen[number])
        return [seen.origin.place for seen in absent if seen not in given and _as_it_was(seen)]

    def _gaining_a_mate(self, samples: Sequence[Sample], matches: Matches) -> set[int]:
        lone = [sample.reactions[0].file for sample in samples if len(sample.reactions) == 1]
        new = [f for f in lone if f not in matches and (self._pair or is_fastq(f.name))]
        given = {seen.sample for each in matches.values() for seen in each}
        singles = [files[0] for files in self._seen if len(files) == 1] if new else []
        earlier = {
            TraceFile(seen.name, seen.origin.place): seen.sample
            for seen in singles
            if seen.sample not in given
        }
        reads = [file for file in (*earlier, *new) if is_fastq(file.name)]
        traces = [file for file in (*earlier, *new) if not is_fastq(file.name)]
        groups = [pair.files for pair in find_pairs(traces)] if self._pair else []
        groups += [lane.files for lane in pair_up(reads)]
        joined = (group for group in groups if not all(file in earlier for file in group))
        return {earlier[file] for group in joined for file in group if file in earlier}

    def _as_before(
        self, samples: list[Sample], matches: Matches, mended: set[TraceFile], replaced: set[int]
    ) -> list[Sample]:
        """Files go back into the samples that they were given, and a new mate goes with them."""
        described = {n for n in replaced - self._second_genes if _is_described(self._samples[n][1])}
        groups: dict[int | str, dict[Reaction, None]] = defaultdict(dict)  # by number or new name
        for sample in samples:
            selves = {r: matches.get(r.file, []) for r in sample.reactions}
            homes = (s.sample for each in selves.values() for s in each if s.sample in described)
            home = next(homes, sample.name)
            for reaction, earlier in selves.items():
                own = [seen for seen in earlier if seen.sample in described]
                for seen in own:
                    groups[seen.sample][self._as_stated(reaction, seen)] = None
                stays = earlier and earlier[0].sample not in replaced
                if not own and (reaction.file in mended or not stays):
                    groups[home][reaction] = None
        by_name = {sample.name: sample for sample in samples}
        taken = {self._samples[number][1].name for number in described}

        def sample_of(home: int | str, reactions: tuple[Reaction, ...]) -> Sample:
            if isinstance(home, int):
                info = self._samples[home][1]
                order = {seen.name: place for place, seen in enumerate(self._seen[home])}
                ordered = sorted(reactions, key=lambda r: order.get(r.file.parts[-1], len(order)))
                return Sample(info.name, (*ordered,), info.members, info.control, {**info.metadata})
            with_folder = posixpath.join(*reactions[0].file.parts[-2:-1], home)
            name = free_name([home, with_folder], taken)
            return replace(by_name[home], name=name, reactions=reactions)

        return [sample_of(home, tuple(reactions)) for home, reactions in groups.items()]

    def _as_stated(self, reaction: Reaction, seen: _Seen) -> Reaction:
        """The one primer of a call cannot be meant for every read of a sample that has several."""
        usual = reaction.primer if len(self._seen[seen.sample]) == 1 else None
        locus = seen.origin.locus or reaction.locus
        return Reaction(reaction.file, seen.origin.primer or usual, locus)

    def _info(self, seen: _Seen) -> SampleInfo:
        return self._samples[seen.sample][1]


def _files_of(
    number: int, sample: SampleInfo, digests: list[str], was_unreadable: bool
) -> Iterator[_Seen]:
    """Format 2 has no origins, and format 1 no digests either."""
    digest_of_file = dict(zip(sorted(sample.files, key=is_fastq), digests, strict=False))
    origins = sample.origins or [Origin(file, "") for file in sample.files]
    for file, origin in zip(sample.files, origins, strict=True):
        digest = digest_of_file.get(file, "")
        yield _Seen(number, path_parts(file)[-1], origin, digest, was_unreadable)


def _is_in_place_of(file: TraceFile, seen: _Seen) -> bool:
    """Without an origin there is only the path as it was typed, which proves little."""
    is_as_typed = seen.was_unreadable and seen.origin.place == file.name
    return is_as_typed or seen.origin.place == origin_of(file).place


def _next_plates(changed: Matches, unchanged: Matches) -> set[tuple[str, ...]]:
    """Folders in which several good samples have changed and no file has not.

    There another plate was put in the place of the last, and nothing was mended.
    """
    samples = {
        (file.parts[:-1], each[-1].sample)
        for file, each in changed.items()
        if not each[-1].was_unreadable
    }
    counts = Counter(folder for folder, _ in samples)
    return {folder for folder in counts if counts[folder] > 1} - {f.parts[:-1] for f in unchanged}


def _as_it_was(seen: _Seen) -> bool:
    with suppress(BcsError, OSError):
        places = list_places(seen.origin.place)
        return any(isinstance(f, TraceFile) and digest_of(f) == seen.digest for f in places)
    return False


def _is_described(sample: SampleInfo) -> bool:
    """Whether more was said of it than follows from the name of one file."""
    stated = any(origin.primer or origin.locus for origin in sample.origins)
    names = [stem_of(path_parts(file)[-1]) for file in sample.files]
    is_named = names != [sample.name.rpartition("/")[2]]
    return bool(is_named or stated or sample.control or sample.metadata or sample.members)
