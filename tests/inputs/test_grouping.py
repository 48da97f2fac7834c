import os
import re
import shutil
import unicodedata
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from bcs_dask import UsageError
from bcs_dask.inputs.dry_run import save_dry_run, sheet_of
from bcs_dask.inputs.grouping import gather_samples


@pytest.fixture
def gather(tmp_path, monkeypatch):
    """Groups empty files of the given names, which lie in the folder ``in``."""
    monkeypatch.chdir(tmp_path)

    def gather(names, sheet=None, **options):
        for name in names:
            Path("in", name).parent.mkdir(parents=True, exist_ok=True)
            Path("in", name).touch()
        if sheet:
            Path("sheet.csv").write_text(sheet, encoding="utf-8")
        return gather_samples(["in"], sheet=sheet and "sheet.csv", **options)

    return gather


def slashed(text):
    return text.replace(os.sep, "/")


def files_of(samples):
    return {
        s.name: [slashed(r.file.name).removeprefix("in/") for r in s.reactions] for s in samples
    }


def test_a_batch_of_one_is_never_guessed_at(gather):
    (sample,), notes, *_ = gather(["HB512_F05.ab1"])
    assert (sample.name, sample.reactions[0].primer, notes) == ("HB512_F05", None, [])


def test_colliding_stems_get_just_enough_of_their_folder(gather):
    names = ["a/x/A01.ab1", "b/x/A01.ab1", "b/y/A01.ab1", "b/y/A02.ab1", "t.ab1", "t.scf"]
    expected = ["a/x/A01", "b/x/A01", "y/A01", "A02", "t.ab1", "t.scf"]
    assert [sample.name for sample in gather(names).samples] == expected


@pytest.mark.parametrize(
    "typed",
    ["Süd.1.ab1", "Süd.1", "SÜD.1.AB1", r"run\Süd.1.ab1", "./in/run/Süd.1", r"D:\seq\Süd.1.ab1"],
)
def test_ways_to_name_a_file(gather, typed):
    on_a_mac = unicodedata.normalize("NFD", "run/Süd.1.ab1")
    samples, *_ = gather([on_a_mac, "run/Süd.2.ab1"], f"File name,Sample ID\n{typed},007\n")
    assert files_of(samples) == {"007": ["run/Süd.1.ab1"]}


def test_a_sheet_joins_reads_and_carries_its_other_columns(gather):
    sheet = (
        "file,sample,primer,locus,members,control,well,site\n"
        "f,NA,27F,,Vibrio fischeri; iso7,no,A01,pond\nr,NA,,rpoB,,,A02,pond\nw,1E5,,,,TRUE,H12,\n"
    )
    (pond, water), notes, *_ = gather(["f.ab1", "r.ab1", "w.ab1"], sheet, primer="1492R")
    assert [(r.primer, r.locus) for r in pond.reactions] == [("27F", None), ("1492R", "rpoB")]
    assert (pond.name, pond.members, pond.control) == ("NA", ("Vibrio fischeri", "iso7"), False)
    assert pond.metadata == {"well": "A01|A02", "site": "pond"}
    assert (water.name, water.control, notes) == ("1E5", True, [])


def test_rows_without_files_and_files_without_rows(gather):
    sheet = "file,sample\na,one\nlost,one\ngone,two\nb,\nTotal,\n"
    samples, notes, *_ = gather(["a.ab1", "b.ab1", "extra.ab1"], sheet)
    assert files_of(samples) == {"one": ["a.ab1"], "two": [], "b": ["b.ab1"]}
    assert "sheet.csv, line 3: lost is not among the traces" in samples[0].problem
    assert all(sample.problem for sample in samples)
    assert notes == [
        "Rows of sheet.csv without a file (3): lost, gone, Total.",
        f"Left out for having no row in sheet.csv (1): in{os.sep}extra.ab1.",
    ]


def test_a_row_never_takes_another_plates_file(gather):
    sheet = "file,sample\np1/A01,one\np3/A01,three\np2/A02,two\n"
    samples, *_ = gather(["p1/A01.ab1", "p1/A02.ab1", "p2/A03.ab1"], sheet)
    assert files_of(samples) == {"one": ["p1/A01.ab1"], "three": [], "two": []}


@pytest.mark.parametrize(
    "sheet, cause",
    [
        ("file,sample\nA01,x", "line 2: 'A01' could be in.p1.A01.ab1 or in.p2.A01.ab1"),
        ("file,sample\nB07,x", "none of its files, such as 'B07'"),
        ("file,sample\n", "nothing below the header"),
        ("file,sample,control\np1/A01,x,maybe", "line 2: the control column says 'maybe'"),
        ("file,sample,primer\np1/A01,x,F05", "line 2: .*F05"),
        ("file,sample,primer\np1/A01,x,27F\np1/A01,x,1492R", "line 3: .*another primer"),
    ],
)
def test_an_ambiguous_or_wrong_sheet_is_refused(gather, sheet, cause):
    with pytest.raises(UsageError, match=f"sheet.csv.*{cause}"):
        gather(["p1/A01.ab1", "p2/A01.ab1"], sheet)


def test_a_pattern_joins_mates_that_differ_in_well_and_serial_number(gather):
    names = ["101_HB512_27F_F05.ab1", "102_HB512_1492R_G05.ab1", "pGEM.ab1"]
    pattern = r"^\d+_(?P<sample>.+)_(?P<primer>27F|1492R)_(?P<well>[A-H]\d\d)$"
    (joined, alone), notes, *_ = gather(names, pattern=pattern)
    assert files_of([joined, alone]) == {"HB512": names[:2], "pGEM": names[2:]}
    assert [reaction.primer for reaction in joined.reactions] == ["27F", "1492R"]
    assert joined.metadata == {"well": "F05|G05"}
    assert "does not match" in alone.problem and "pGEM.ab1" in notes[0]


def test_a_pattern_with_a_slash_sees_folders(gather):
    (sample,), notes, *_ = gather(
        ["27F/a.ab1", "1492R/a.ab1"], pattern=r"(?P<primer>\w+)/(?P<sample>\w+)$"
    )
    assert [reaction.primer for reaction in sample.reactions] == ["1492R", "27F"]
    assert "more than one folder" in notes[0]


@pytest.mark.parametrize(
    "pattern, cause",
    [
        ("*_F", "not valid"),
        ("HB.*", "which part is the sample"),
        ("(?P<primer>.+)_", "which part is the sample"),
        ("(.+)-", "matches no file name"),
        ("(.+)_(?P<primer>.+)", "HB512_F05.ab1: .*F05"),
    ],
)
def test_a_wrong_pattern_is_refused(gather, pattern, cause):
    with pytest.raises(UsageError, match=cause):
        gather(["HB512_F05.ab1"], pattern=pattern)


def test_a_written_sheet_reads_back(gather):
    quoted = "a 'b', c_1.ab1" if os.name == "nt" else 'a "b", c_1.ab1'  # Windows forbids these.
    names = ["Süd_1.ab1", "in/Süd_1.ab1", quoted, "007_1.ab1"]
    samples, *_ = gather(names, pattern=r"(.+)_(?P<run>\d)", primer="27F")
    Path("sheet.tsv").write_bytes(sheet_of(samples))
    assert gather_samples(["in"], sheet="sheet.tsv") == (samples, [], [], [], [])


def test_a_dry_runs_sheet_holds_no_formula_and_gives_the_same_names(gather):
    names = ["=1+1", "'=1+1", "@SUM(A1)", "-2+3", "-80", "'quoted'"]
    samples, *_ = gather([f"{name}_1.ab1" for name in names], pattern=r"(.+)_\d", primer="27F")
    samples = [replace(sample, metadata={"=A1": "+B1*2"}) for sample in samples]
    sheet = Path(save_dry_run(samples, samples, {}, "out").attrs["sheet"])
    cells = set(re.split("[\t\n]", sheet.read_text()))
    assert {"'=1+1", "''=1+1", "'@SUM(A1)", "'-2+3", "-80", "'=A1", "'+B1*2"} <= cells
    assert gather_samples(["in"], sheet=sheet).samples == samples
    assert {sample.name for sample in samples} == set(names)


def test_ten_thousand_files_with_the_same_names(tmp_path):
    names = [f"plate{plate}/{well}" for plate in range(100) for well in range(100)]
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in names:
            archive.writestr(f"{name}.ab1", b"")
    (tmp_path / "sheet.csv").write_text("file,sample\n" + "".join(f"{n},{n}\n" for n in names))
    by_name, *_ = gather_samples([tmp_path / "all.zip"])
    by_sheet, *_ = gather_samples([tmp_path / "all.zip"], sheet=tmp_path / "sheet.csv")
    assert len(by_name) == len(names)
    assert files_of(by_name) == files_of(by_sheet)


@pytest.mark.parametrize("header", ["#SampleID,file,control", "id,File name,control"])
def test_comments_are_skipped_but_a_sample_may_be_called_number_12(gather, header):
    lines = [
        "# Plate 7, run on Monday",
        header,
        "#q2:types,categorical,categorical",
        "#12,a.ab1,",
        "#13,b c,",
        "#14,lost.ab1,",
        "# old,d.ab1,",
        "#repeat these, if there is time, on Friday, please",
        "#checked",
    ]
    samples, *_ = gather(["a.ab1", "b c.ab1", "d.ab1"], "\n".join(lines))
    assert files_of(samples) == {"#12": ["a.ab1"], "#13": ["b c.ab1"], "#14": []}


def test_a_file_may_begin_with_the_mark_of_a_comment(gather):
    samples, *_ = gather(["#1.ab1", "b.ab1"], "file,sample\n#1.ab1,one\n#b.ab1,two\n")
    assert files_of(samples) == {"one": ["#1.ab1"]}


@pytest.mark.parametrize(
    ("forward", "reverse", "sample"),
    [
        ("0001_3152510_(3sm1)_[16SF]", "0002_3152510_(3sm1)_[16SR]", "3sm1"),
        ("HB512_27F", "HB512_1492R", "HB512"),
        ("101_HB512_27F_F05", "102_HB512_1492R_G05", "HB512"),
        ("A01_soil-3_515F", "B01_soil-3_806R", "soil-3"),
        ("iso7-F", "iso7-R", "iso7"),
        ("iso 7 forward", "iso 7 reverse", "iso 7"),
        ("S1fwd", "S1rev", "S1"),
        ("K12.M13F", "K12.M13R", "K12"),
        ("mould_ITS1", "mould_ITS4", "mould"),
        ("pond_27F_EF01234567", "pond_1492R_EF01234568", "pond"),
        ("001_12_27F", "002_12_1492R", "12"),
        ("001-HB512_27F", "002-HB512_1492R", "HB512"),
        ("S1 - 27F", "S1 - 1492R", "S1"),
        ("27F/HB512", "1492R/HB512", "HB512"),
    ],
)
def test_pairs_as_facilities_name_them(gather, forward, reverse, sample):
    names = [f"{forward}.ab1", f"{reverse}.ab1"]
    samples, notes, *_ = gather([*names, "pGEM.ab1"], pair=True)
    assert {k: set(v) for k, v in files_of(samples).items()} == {
        sample: set(names),
        "pGEM": {"pGEM.ab1"},
    }
    assert list(map(slashed, notes)) == [f"Paired as {sample}: in/{names[0]} + in/{names[1]}"]
    samples, _, (hint,), *_ = gather([])
    assert len(samples) == 3 and "--pair" in hint


@pytest.mark.parametrize(
    "names",
    [
        "HB512_F05 HB512_R05",
        "leaf water",
        "S1_27F S2_1492R",
        "112F 113R",
        "soil_27F_A01 soil_27F_B01 soil_1492R_C01",
        "27F_1 1492R_2",
        "1_27F 2_1492R",
        "10-1_27F 20-1_1492R",
        "10_1_27F 20_1_1492R",
        "10.A_27F 20.A_1492R",
        "10-wt_27F 20-wt_1492R",
        "0508-06_27F 0606-06_1492R",
        "A1-1_27F B1-1_1492R",
        "IPTG+_27F IPTG-_1492R",
        "+IPTG_27F -IPTG_1492R",
        "S_27F_IPTG+ S_1492R_IPTG-",
        "S_+27F S_-1492R",
    ],
)
def test_files_of_two_samples_are_never_paired(gather, names):
    samples, *_ = gather([f"{name}.ab1" for name in names.split()], pair=True)
    assert len(samples) == len(names.split())


@pytest.mark.parametrize("form", ["{}_{}", "{}-{}", "{1}_{0}"])
def test_a_sign_is_part_of_a_name(gather, form):
    names = ["IPTG", "IPTG+", "IPTG-", "+IPTG", "wt_-IPTG", "wt_+", "lac(+)", "lac(-)"]
    files = {name: [f"{form.format(name, p)}.ab1" for p in ("27F", "1492R")] for name in names}
    samples, *_ = gather([file for pair in files.values() for file in pair], pair=True)
    assert {k: set(v) for k, v in files_of(samples).items()} == {
        name: set(pair) for name, pair in files.items()
    }


def test_a_stated_primer_is_not_forced_on_the_other_end_of_a_pair(gather):
    (sample,), *_ = gather(["a_F.ab1", "a_R.ab1"], pair=True, primer="27F")
    assert [reaction.primer for reaction in sample.reactions] == ["27F", None]


def test_a_real_plate_pairs_as_its_labels_say(data):
    samples, *_ = gather_samples([data / "plates" / "saline"], pair=True)
    files = list((data / "plates" / "saline").glob("*.ab1"))
    assert sum(len(sample.reactions) for sample in samples) == len(files)
    assert {sample.name for sample in samples} == {
        re.findall(r"\((.*)\)", f.name)[0] for f in files
    }
    assert all(f"({s.name})" in r.file.name for s in samples for r in s.reactions)


def test_short_reads_join_their_mates_and_the_traces_of_their_row(gather):
    reads = ["gut_S1_L001_R1_001.fastq.gz", "gut_S1_L001_R2_001.fastq.gz"]
    assert files_of(gather(reads).samples) == {"gut": reads}
    assert files_of(gather(["a.ab1"]).samples) == {"a": ["a.ab1"]}
    samples, *_ = gather([], f"file,sample\na,both\n{reads[0]},both\n")
    assert files_of(samples) == {"both": ["a.ab1", *reads]}


@pytest.mark.parametrize("format", ["zip", "gztar"])
def test_a_sheet_inside_an_archive_is_offered_and_can_be_given(gather, format):
    gather(["plate/a.ab1"])
    Path("in/plate/map.csv").write_text("file,sample\na.ab1,pond\n")
    Path("in/plate/prices.csv").write_text("item,euros\nread,3\n")
    archive = Path(shutil.make_archive("plate", format, "in")).name
    (remark,) = gather_samples([archive]).remarks
    sheet = remark.partition("--samples ")[2]
    assert sheet.endswith("plate/map.csv")
    assert [sample.name for sample in gather_samples([archive], sheet=sheet).samples] == ["pond"]


def test_a_sheet_inside_a_tar_is_read_within_the_limits(gather, monkeypatch):
    gather(["plate/a.ab1"])
    Path("in/plate/map.csv").write_text("file,sample\na.ab1,pond\n")
    sheet = Path(shutil.make_archive("plate", "gztar", "in"), "plate/map.csv")
    monkeypatch.setattr("bcs_dask.textfiles.streams.MAX_ARCHIVE_ENTRIES", 1)
    with pytest.raises(UsageError, match="map.csv: the archive passes the limit"):
        gather_samples(["in"], sheet=sheet)
    with pytest.raises(UsageError, match="no such file"):
        gather_samples(["in"], sheet="in/plate/map.csv/map.csv")
