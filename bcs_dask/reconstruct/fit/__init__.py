"""The state of one read's fit.

In go a signal and templates. Out come their fractions, the residual, the noise level, what the
instrument did, and how much is explained. Nothing here chooses templates.
"""
