"""Trees of sequences whose history is known, and Biopython's neighbour joining beside ours."""

import io
import random
from itertools import combinations

import numpy as np
import pytest
from Bio import Phylo
from Bio.Phylo.TreeConstruction import DistanceMatrix, DistanceTreeConstructor

from bcs_dask.phylogeny.columns import aligned
from bcs_dask.phylogeny.distances import FARTHEST, distances
from bcs_dask.phylogeny.tree import joined, newick, tree_of
from bcs_dask.variants.overlap import GAP, other_strand
from tests.variants.test_pooling import GENE, changed


def parsed(joins, tips):
    return Phylo.read(io.StringIO(newick(joins, tips)), "newick")


def evolved(depth):
    """Each tip is named by its way from the root. Every branch has changes, and loses a base."""
    rng = random.Random(1)
    genes = {"t": "".join(rng.choices("ACGT", k=1400))}
    for _ in range(depth):
        parents, genes = genes, {}
        for name in (parent + side for parent in parents for side in "01"):
            gene = changed(parents[name[:-1]], *rng.sample(range(1390), rng.randint(15, 30)))
            genes[name] = gene[: (lost := rng.randrange(1390))] + gene[lost + 1 :]
    return genes


@pytest.mark.parametrize("seed", range(3))
def test_the_ways_between_tips_are_biopythons_and_the_root_is_midway(seed):
    points = np.random.default_rng(seed).random((12, 30))
    between, tips = np.abs(points[:, None] - points).mean(axis=2), [f"t{k}" for k in range(12)]
    lower = [row[: k + 1] for k, row in enumerate(between.tolist())]
    theirs = DistanceTreeConstructor().nj(DistanceMatrix(tips, lower))
    ours = parsed(joined(between), tips)
    for pair in combinations(tips, 2):
        assert ours.distance(*pair) == pytest.approx(theirs.distance(*pair), abs=1e-4)
    left, right = (max(side.depths().values()) for side in ours.root.clades)
    assert left == pytest.approx(right, abs=1e-4)


@pytest.mark.parametrize(
    ("forms", "may_miss"),
    [
        ([str], 0),
        ([str, other_strand, str.lower], 0),
        # Each pair is then compared over other bases, and so has its own luck.
        ([lambda gene: gene[:900], lambda gene: gene[:500] + GAP + gene[700:], str], 2),
    ],
    ids=["whole", "either strand", "parts"],
)
def test_a_known_history_is_found(forms, may_miss):
    genes = evolved(4)
    sequences = [forms[k % len(forms)](gene) for k, gene in enumerate(genes.values())]
    tree = parsed(tree_of(sequences), list(genes))
    clades = [{tip.name for tip in clade.get_terminals()} for clade in tree.find_clades()]
    ancestors = {name[:length] for name in genes for length in (2, 3, 4)}
    true = [{name for name in genes if name.startswith(ancestor)} for ancestor in ancestors]
    assert sum(own not in clades and genes.keys() - own not in clades for own in true) <= may_miss


def test_a_lost_base_shifts_no_column():
    other = changed(GENE[:300] + GENE[303:], 100, 500)
    assert distances(aligned([GENE, other[40:]]))[0, 1] == pytest.approx(2 / 657, rel=0.01)


def test_reads_that_do_not_overlap_are_placed_by_one_that_spans_both():
    ends = [changed(GENE[:300], 100), GENE[400:]]
    assert distances(aligned([*ends, "ACG"]))[0].tolist() == [0, FARTHEST, FARTHEST]
    assert distances(aligned([*ends, GENE]))[0, 1] == pytest.approx(1 / 300, rel=0.01)


@pytest.mark.parametrize("tips", [["v1"], ["v1", "v2"], ["a_b", "x:(y),z", "Bacillus_sp."]])
def test_newick_keeps_its_labels_even_if_all_are_alike(tips):
    tree = parsed(tree_of([GENE] * len(tips)), tips)
    assert sorted(tip.name for tip in tree.get_terminals()) == sorted(tips)
