"""What a test reads off the page."""

import numpy as np


def listed(page):
    return page.locator("#samples tbody td:first-child")


def widths(parts):
    """As shares of their bar."""
    pixels = np.array(parts.evaluate_all("parts => parts.map(part => part.offsetWidth)"))
    return pixels / pixels.sum()


def plotted(page, selector, key):
    page.wait_for_selector(f"{selector} .main-svg")
    plots = page.locator(f"{selector}.js-plotly-plot, {selector} .js-plotly-plot")
    return plots.evaluate_all(f"plots => plots.map(plot => plot.data.map(each => each.{key}))")
