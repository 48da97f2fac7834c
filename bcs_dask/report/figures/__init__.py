"""Plotly figures for notebooks, and the colours and lanes that the page shares with them.

In go a batch's tables or one read's fit. Out come figures.
"""
