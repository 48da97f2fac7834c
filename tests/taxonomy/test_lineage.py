import pytest

from bcs_dask.taxonomy.formats import parse_header, parse_lineage
from bcs_dask.taxonomy.lineage import join_lineage, split_lineage

ABOVE = "Bacteria;Bacillota;Bacilli;Bacillales;Bacillaceae"
FULL = f"{ABOVE};Bacillus;Bacillus subtilis"
KINGDOM = FULL.replace("Bacteria;", "Bacteria;Bacillati;")
PREFIXED = "d__Bacteria;p__Bacillota;c__Bacilli;o__Bacillales;f__Bacillaceae;g__Bacillus;s__"
SILVA = "AB001.1.1500"
FUNGUS = "Fungi;Ascomycota;Sordariomycetes;Hypocreales;Nectriaceae;Fusarium"

HEADERS = {
    "NCBI": (
        "NR_1.1 Bacillus subtilis subsp. subtilis strain 168 16S ribosomal RNA, partial sequence",
        ";;;;;Bacillus;Bacillus subtilis",
    ),
    "NCBI, misplaced": (
        "NR_1.1 [Clostridium] scindens 5",
        ";;;;;[Clostridium];[Clostridium] scindens",
    ),
    "NCBI, Candidatus": (
        "X1 Candidatus Pelagibacter ubique HTCC1062",
        ";;;;;Candidatus Pelagibacter;Candidatus Pelagibacter ubique",
    ),
    "NCBI, unnamed": ("X1 Vibrio sp. strain B7 16S rRNA gene", ";;;;;Vibrio;Vibrio sp. B7"),
    "NCBI, uncultured": (
        "AB123456.1 Uncultured bacterium clone 5 16S ribosomal RNA gene",
        ";;;;;;Uncultured bacterium clone 5",
    ),
    "SILVA": (f"{SILVA} {FULL} subsp. subtilis str. 168", FULL),
    "SILVA 144": (f"{SILVA} {KINGDOM}", FULL),
    "SILVA 144, no organism": (f"{SILVA} {KINGDOM.rpartition(';')[0]};", f"{ABOVE};Bacillus;"),
    "SILVA 144, no kingdom": (f"{SILVA} {KINGDOM.replace('Bacillati', 'Incertae Sedis')}", FULL),
    "SILVA, short": (
        f"{SILVA} Bacteria;Bacillota;Bacilli;uncultured bacterium",
        "Bacteria;Bacillota;Bacilli;;;;",
    ),
    "SILVA, short with a strain": (
        f"{SILVA} Bacteria;Bacillota;Bacilli;low G+C bacterium T1",
        "Bacteria;Bacillota;Bacilli;;;;",
    ),
    "SILVA, uncultured": (f"{SILVA} {ABOVE};uncultured;metagenome", f"{ABOVE};;"),
    "SILVA, no family": (
        f"{SILVA} Bacteria;Bacillota;Clostridia;Tissierellales;Anaerococcus;uncultured organism",
        "Bacteria;Bacillota;Clostridia;Tissierellales;;Anaerococcus;",
    ),
    "SILVA, chloroplast": (
        f"{SILVA} Bacteria;Cyanobacteriota;Cyanophyceae;Chloroplast;Zea mays",
        "Bacteria;Cyanobacteriota;Cyanophyceae;Chloroplast;;Zea;Zea mays",
    ),
    "SILVA, eukaryote": (
        f"{SILVA} Eukaryota;Archaeplastida;Chloroplastida;Chlorophyta;Chlorophyceae;Ulva lactuca",
        "Eukaryota;;;;;Ulva;Ulva lactuca",
    ),
    "GTDB": (f"RS_GCF_1.1~NZ_1.1 {PREFIXED}Bacillus subtilis [location=1..9] [ssu_len=9]", FULL),
    "RDP": (
        'S1 Bacillus subtilis; DSM 10\tLineage=Root;rootrank;Bacteria;domain;"Bacillota";phylum;'
        "Bacilli;class;Bacillidae;subclass;Bacillales;order;Bacillaceae;family;Bacillus;genus",
        FULL,
    ),
    "RDP training set": (
        'AJ1|S1\tRoot;Bacteria;"Bacillota";Bacilli;Bacillidae;Bacillales;Bacillineae;Bacillaceae;'
        "Bacillus",
        f"{ABOVE};Bacillus;",
    ),
    "DADA2": (f"{ABOVE};Bacillus;", f"{ABOVE};Bacillus;"),
    "DADA2, with species": (f"{ABOVE};Bacillus;subtilis;", FULL),
    "DADA2, from GTDB": (f"{ABOVE};Bacillus;Bacillus_subtilis(RS_GCF_000009045.1)", FULL),
    "DADA2, genus of several words": (
        f"{ABOVE};Bacillus sensu stricto 1;",
        f"{ABOVE};Bacillus sensu stricto 1;",
    ),
    "SINTAX": (
        "X1;tax=d:Bacteria,p:Bacillota,c:Bacilli,o:Bacillales,f:Bacillaceae,g:Bacillus,"
        "s:Bacillus_subtilis;",
        FULL,
    ),
    "SINTAX, gaps": ("X1;size=3;tax=k:Bacteria,g:Bacillus", "Bacteria;;;;;Bacillus;"),
    "UNITE": (
        "Fusarium_sp|KF1|SH1.10FU|refs|k__Fungi;p__Ascomycota;c__Sordariomycetes;o__Hypocreales;"
        "f__Nectriaceae;g__Fusarium;s__Fusarium_sp",
        f"{FUNGUS};Fusarium sp.",
    ),
    "bare species": ("Bacillus subtilis 168", ";;;;;Bacillus;Bacillus subtilis"),
    "bare, underscores": ("Bacillus_subtilis_168 from soil", ";;;;;Bacillus;Bacillus subtilis"),
    "bare strain": ("Pond isolate 7", ";;;;;;Pond isolate 7"),
}

LINEAGES = {
    "Greengenes": (PREFIXED.replace("d__", "k__").replace(";", "; ") + "subtilis", FULL),
    "Greengenes2": (
        "d__Bacteria; p__Bacillota_A_368345; c__; o__; f__; g__Blautia_A_141781; "
        "s__Blautia_A_141781 wexlerae",
        "Bacteria;Bacillota_A_368345;;;;Blautia_A_141781;Blautia_A_141781 wexlerae",
    ),
    "domain and kingdom": (PREFIXED.replace(";p", ";k__Bacillati;p") + "Bacillus_subtilis", FULL),
    "QIIME, uncultured": (PREFIXED + "uncultured_bacterium", f"{ABOVE};Bacillus;"),
    "QIIME, numbered": (";".join(f"D_{i}__{n}" for i, n in enumerate(FULL.split(";"))), FULL),
    "mothur": (f"{ABOVE};Bacillus;".replace(";", "(100);"), f"{ABOVE};Bacillus;"),
    "NCBI": (
        f"cellular organisms;{KINGDOM}".replace(";Bacillus s", ";Bacillus group;Bacillus s"),
        FULL.replace(";Bacilli;", ";;"),
    ),
    "no domain": (
        FULL.removeprefix("Bacteria;"),
        FULL.replace("Bacteria", "").replace("Bacilli;", ";"),
    ),
    "no class": (FULL.replace("Bacilli;", ""), FULL.replace("Bacilli;", ";")),
}


@pytest.mark.parametrize("source", HEADERS)
def test_headers(source):
    header, expected = HEADERS[source]
    assert ";".join(parse_header(header)[1].names) == expected


@pytest.mark.parametrize("source", LINEAGES)
def test_lineages_of_tables(source):
    lineage, expected = LINEAGES[source]
    assert ";".join(parse_lineage(lineage).names) == expected


def test_ranks_that_cannot_be_told_are_marked():
    assert parse_lineage(LINEAGES["no class"][0]).unplaced
    assert not parse_lineage(KINGDOM).unplaced


def test_split_undoes_join():
    names = ("Bacteria", "", "Bacilli", "", "", "Bacillus_A", "Bacillus_A cereus")
    assert split_lineage(join_lineage(names)) == names
    assert split_lineage("") == ("",) * 7
