"""Which files are mates: their names suggest it, and their reads decide."""

from pathlib import Path

import pytest

from bcs_dask.inputs.fastq_files import pair_up
from bcs_dask.inputs.grouping import gather_samples

READS = {"F": b"GTGCCAGCAGCCGCGGTAATACGGAGGGTGCAAGC", "R": b"GGACTACCAGGGTATCTAATCCTGTTTGCTCCCCA"}
READS["I"] = b"GATTACAG"


@pytest.fixture
def grouped(tmp_path):
    def grouped(files, sheet=None):
        """Each file is given by its cluster's mark and its kind of read, such as aF."""
        for name, (cluster, kind) in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            read = READS[kind]
            records = (
                b"@%s:%d\n%s\n+\n%s\n" % (cluster.encode(), n, read, b"I" * len(read))
                for n in range(9)
            )
            (tmp_path / name).write_bytes(b"".join(records))
        if sheet:
            (tmp_path / "sheet.csv").write_text(sheet)
        found = gather_samples([tmp_path], sheet=sheet and tmp_path / "sheet.csv").samples
        assert not any(sample.metadata or sample.problem for sample in found)
        kinds = {tmp_path / name: kind for name, (_, kind) in files.items()}
        return {
            sample.name: [
                "".join(kinds[Path(file.name)] for file in lane.reads)
                for lane in pair_up([r.file for r in sample.reactions], of_one_sample=True)
            ]
            for sample in found
        }

    return grouped


@pytest.mark.parametrize(
    "names",
    [
        *("gut1_S7_L001_R1_001 gut1_S7_L001_R2_001", "gut1_1 gut1_2", "gut1.R1 gut1.R2"),
        *("gut1_F gut1_R", "gut1F gut1R", "gut1-f gut1-r", "gut1R1 gut1R2", "gut1_fw gut1_rv"),
        *("gut1_R1_val_1 gut1_R2_val_2", "gut1_1_val_1 gut1_2_val_2", "gut1_1P gut1_2P"),
        *("gut1_forward_paired gut1_reverse_paired", "gut1.pair1.truncated gut1.pair2.truncated"),
        *("gut1_read1 gut1_read2", "gut1_F_filt gut1_R_filt", "gut1_515F gut1_806R"),
        *("gut1.raw_1 gut1.raw_2", "gut1/forward gut1/reverse", "gut1_1.trim gut1_2.trim"),
    ],
)
def test_mates_as_tools_name_them_are_one_sample(grouped, names):
    first, second = names.split()
    found = grouped({f"{first}.fq": "aF", f"{second}.fq": "aR"})
    assert found == {"gut1.raw" if "raw" in names else "gut1": ["FR"]}


@pytest.mark.parametrize("clusters", ["abc", "aaa", "ab"])
@pytest.mark.parametrize("name", ["gut_{}", "gut_R{}", "gut{}"])
def test_numbered_samples_are_no_mates_even_with_the_same_ids(grouped, clusters, name):
    files = {f"{name.format(n)}.fq": f"{c}F" for n, c in enumerate(clusters, start=1)}
    assert grouped(files) == {file.removesuffix(".fq"): ["F"] for file in files}


@pytest.mark.parametrize("name", ["gut_S1_L001_R{}_001.fq", "gut_{}.fq"])
@pytest.mark.parametrize("kinds", ["FIR", "FIIR", "IFR"])
def test_index_reads_among_the_mates_are_no_sample(grouped, name, kinds):
    files = {name.format(n): f"a{kind}" for n, kind in enumerate(kinds, start=1)}
    assert grouped(files) == {"gut": ["FR"]}


def test_lanes_and_orphans_join_their_sample_and_folders_keep_apart(grouped):
    files = {
        **{f"gut_2_S7_L00{lane}_R{n}_001.fq": lane + "FR"[n - 1] for lane in "12" for n in (1, 2)},
        **{"skin_1P.fq": "aF", "skin_2P.fq": "aR", "skin_1U.fq": "bF", "skin_2U.fq": "cR"},
        **{"a_S1_L001_R1_001.fq": "aF", "a_S2_L001_R1_001.fq": "bF"},
        **{"may/b.fq": "aF", "june/b.fq": "aR"},
        **{"a_S1_L001_I1_001.fq": "aI", "Undetermined_S0_L001_R1_001.fq": "dF"},
    }
    assert grouped(files) == {
        **{"gut_2": ["FR", "FR"], "skin": ["FR", "F", "R"], "a_S1": ["F"], "a_S2": ["F"]},
        **{"may/b": ["F"], "june/b": ["R"]},
    }


@pytest.mark.parametrize(
    "sheet",
    [
        "sample-id\tforward-absolute-filepath\treverse-absolute-filepath\ngut\t$PWD/x.fq\t/old/y.fq",
        "sample-id,absolute-filepath,direction\ngut,$PWD/x.fq,forward\ngut,$PWD/y.fq,reverse",
        "sampleID,forwardReads,reverseReads\ngut,./x.fq,./y.fq",
        "sample,fastq_1,fastq_2\ngut,x.fq,y.fq",
    ],
)
def test_other_programs_sheets_pair_files_of_any_name(grouped, sheet):
    assert grouped({"x.fq": "aF", "y.fq": "aR"}, sheet) == {"gut": ["FR"]}
