"""One read as a sum of templates, and the score that says how good that is.

A ``Layout`` lays the signal on the grid, an ``Instrument`` says how peaks look there, and a
``Frame`` adds the noise level. A ``Mixture`` is some templates in a frame. None of these ever
changes: each step makes a new one. Nothing here chooses templates.
"""
