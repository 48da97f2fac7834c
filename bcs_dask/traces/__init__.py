"""Trace files.

In go the bytes of an ABIF, SCF or ZTR file. Out come its four channels, any base calls, and what it
says about the sample.
"""
