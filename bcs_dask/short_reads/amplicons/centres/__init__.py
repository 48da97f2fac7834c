"""The true sequences among a stack's distinct ones, on three kinds of evidence.

``exact`` takes those with too many copies to be errors. ``borrowed`` takes those of the run's other
samples, on fewer reads. ``consensus`` makes one for reads that are alike, though no two are the
same. All add to one ``Sorting``, which gives each read to its centre.
"""
