"""One sample, with no files and no Dask.

In go the channels of a sample's reads, each with its dictionary; out comes an ``Outcome``.
``sample`` is the entry. A trace passes through ``signal``, then ``paper`` or ``readings``, which
uses ``search`` on a ``fit``, and then ``identify``. All rest on ``kernels``.
"""
