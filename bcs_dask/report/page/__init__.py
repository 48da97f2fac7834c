"""report.html.

In goes a result store. Out comes one file, with its data packed for the scripts in ``assets``.
"""
