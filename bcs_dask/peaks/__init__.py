"""The peak model.

In go pure traces to learn from, or bases to predict for. Out come a model, or each peak's position
and height, which can be drawn as a trace.
"""
