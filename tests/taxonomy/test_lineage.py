import pytest

from bcs_dask.taxonomy.formats import parse_lineage
from bcs_dask.taxonomy.headers import parse_header
from bcs_dask.taxonomy.lineage import join_lineage, split_lineage

ABOVE = "Bacteria;Bacillota;Bacilli;Bacillales;Bacillaceae"
FULL = f"{ABOVE};Bacillus;Bacillus subtilis"
KINGDOM = FULL.replace("Bacteria;", "Bacteria;Bacillati;")
PREFIXED = "d__Bacteria;p__Bacillota;c__Bacilli;o__Bacillales;f__Bacillaceae;g__Bacillus;s__"
SILVA = "AB001.1.1500"
FUNGUS = "Fungi;Ascomycota;Sordariomycetes;Hypocreales;Nectriaceae;Fusarium"
BARE = ";;;;;Bacillus;Bacillus subtilis"
LABELS = ["superkingdom", "phylum", "class", "order", "family", "genus", "species"]
PAIRS = list(zip(LABELS, FULL.split(";"), strict=True))
PERCH = "Eukaryota;Chordata;Actinopteri;Perciformes;Percidae;Perca;Perca fluviatilis"
NUMBERED = ";".join(f"{name}_{81 + i}" for i, name in enumerate(PERCH.split(";")))
MOTH = "Animalia;Arthropoda;Insecta;Lepidoptera;Geometridae"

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
        "Bacteria;Cyanobacteriota;Cyanophyceae;Chloroplast;;Chloroplast;Chloroplast",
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
    "SILVA, host": (f"{SILVA} {ABOVE};Bacillus;Oryza sativa (rice)", f"{ABOVE};Bacillus;"),
    "SILVA, misnamed": (f"{SILVA} {ABOVE};Bacillus;Priestia flexa", f"{ABOVE};Bacillus;"),
    "SILVA, host and no genus": (f"{SILVA} {ABOVE};uncultured;Oryza sativa", f"{ABOVE};;"),
    "SILVA, host after the family": (f"{SILVA} {ABOVE};Oryza sativa", f"{ABOVE};;"),
    "SILVA, host with another id": (f"x7 {ABOVE};Bacillus;Zea mays", f"{ABOVE};Bacillus;"),
    "SILVA, joined genera": (
        f"{SILVA} {ABOVE};Priestia-Bacillus;Bacillus subtilis",
        f"{ABOVE};Priestia-Bacillus;Bacillus subtilis",
    ),
    "SILVA, mitochondrion": (
        f"{SILVA} Bacteria;Pseudomonadota;Alpha;Rickettsiales;Mitochondria;Zea mays",
        "Bacteria;Pseudomonadota;Alpha;Rickettsiales;Mitochondria;Mitochondria;Mitochondria",
    ),
    "NCBI, host first": (
        "AB123456.1 Bemisia tabaci endosymbiont 16S ribosomal RNA",
        ";;;;;;Bemisia tabaci endosymbiont",
    ),
    "NCBI, host last": ("X1 Bacillus subtilis endophyte of Zea mays", BARE),
    "NCBI, unverified": ("AB123456.1 UNVERIFIED: Bacillus subtilis 16S rRNA", BARE),
    "NCBI, several genes": ("X1 Bacillus subtilis 16S rRNA; tRNA-Ile; tRNA-Ala; and 23S", BARE),
    "NCBI, a genus like a description": (
        "X1 Eubacterium limosum",
        ";;;;;Eubacterium;Eubacterium limosum",
    ),
    "NCBI, old": ("gi|12|ref|NR_1.1| Bacillus subtilis strain 168", BARE),
    "a host in a later field": (
        "c7|uncultured bacterium|Zea mays",
        ";;;;;;c7 uncultured bacterium Zea mays",
    ),
    "LTP": (
        "AB1\t1\t1505\t1505bp\trna\tBacillus subtilis subsp. subtilis\tBacillaceae",
        ";;;;Bacillaceae;Bacillus;Bacillus subtilis",
    ),
    "LTP, tabs lost": (
        "AB1 1 1505 1505bp rna Bacillus subtilis Bacillaceae",
        ";;;;Bacillaceae;Bacillus;Bacillus subtilis",
    ),
    "LTP, lineage": (f"AB1\tBacillus subtilis\t{ABOVE};Bacillus", FULL),
    "LTP, lineage, tabs lost": (f"AB1 Bacillus subtilis {ABOVE};Bacillus", FULL),
    "LTP for BLAST": ("lcl|LTP_06_2022|BacSu [organism=Bacillus subtilis] [strain=1 s[T]]", BARE),
    "HOMD": ("468_3898 | Bacillus subtilis | HMT-468 | Strain: DSM 10 | GB: AB1", BARE),
    "HOMD 16": ("HMT-468_16S000001 HMT-468 Bacillus subtilis DSM 10", BARE),
    "HOMD, genomes": ("SEQF1.1_02 16S ribosomal RNA [HMT-468 Bacillus subtilis C6B]", BARE),
    "HOMD, unnamed": (
        "169_1 | Bacillus sp. HMT 169 | HMT-169 | Clone: A",
        ";;;;;Bacillus;Bacillus sp. HMT 169",
    ),
    "HOMD, no genus": (
        "096_1 | Lachnospiraceae [G-2] bacterium HMT 096 | HMT-096 | Clone: A",
        ";;;;;;Lachnospiraceae [G-2] bacterium HMT 096",
    ),
    "MIMt": (
        "NR_1.1\t"
        + ";".join(f"{k}__{n}" for k, n in zip("KPCOFGS", FULL.split(";"), strict=True)).replace(
            " subtilis", "_subtilis_strain_DSM_10"
        ),
        FULL,
    ),
    "MIDORI": (
        "AB1.1.<1.>1505\troot_1;clade_Terrabacteria_5;" + ";".join(f"{k}_{n}_7" for k, n in PAIRS),
        FULL,
    ),
    "MIDORI for BLAST": (f"AB1.1.1.658###root_1;{NUMBERED.replace(' ', '_')}", PERCH),
    "MIDORI for DADA2": (f"{NUMBERED};", PERCH),
    "MIDORI, a rank missing": (
        f"AB1.1.1.658###root_1;{NUMBERED.replace('Perciformes', 'order_Percidae')}",
        PERCH.replace("Perciformes", ""),
    ),
    "MIDORI for SINTAX": (
        "AB1.1.1.658;tax="
        + ",".join(f"{k}:{n}" for k, n in zip("kpcofgs", NUMBERED.split(";"), strict=True)),
        PERCH,
    ),
    "BOLD": (
        f"BACT1-19|16S|Costa Rica|{ABOVE};None;Bacillus;Bacillus subtilis;None".replace(";", ","),
        FULL,
    ),
    "BOLD, with tribe": (
        f"AANIC1-10|COI-5P|Australia|{MOTH};Ennominae;Boarmiini;Biston;None;None".replace(";", ","),
        f"{MOTH};Biston;",
    ),
    "BOLD, download": ("BACT1-19|Bacillus subtilis|16S|JQ571001", BARE),
    "Emu": ("""1423:emu_db:5 ["1423:ncbi:4 ['NR_1.1 Bacillus subtilis strain 1 16S']"]""", BARE),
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
    "BLCA": ("".join(f"{label}:{name};" for label, name in reversed(PAIRS)), FULL),
    "BLCA, gaps": (
        "species:Bacillus subtilis;genus:Not Available;superkingdom:Bacteria;",
        f"Bacteria{BARE}",
    ),
    "bars": ((PREFIXED + "Bacillus_subtilis").replace(";", "|"), FULL),
    "QIIME, host": (PREFIXED + "Oryza_sativa", f"{ABOVE};Bacillus;"),
    "QIIME, description": (PREFIXED + "human_gut", f"{ABOVE};Bacillus;"),
    "GTDB": (
        "d__Bacteria;g__Bacillus_A;s__Bacillus_A cereus_B",
        "Bacteria;;;;;Bacillus_A;Bacillus_A cereus_B",
    ),
    "HOMD": (PREFIXED + "subtilis_subsp._subtilis_clade_071", FULL),
    "HOMD for mothur": (f"{ABOVE};Bacillus;sp._HMT_169;", f"{ABOVE};Bacillus;Bacillus sp. HMT 169"),
    "UNITE, no genus": (
        "k__Fungi;f__Nectriaceae;g__Nectriaceae_gen_Incertae_sedis;s__Nectriaceae_sp",
        "Fungi;;;;Nectriaceae;;",
    ),
    "misplaced": (PREFIXED + "[Vibrio] niger", f"{ABOVE};Bacillus;[Vibrio] niger"),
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
