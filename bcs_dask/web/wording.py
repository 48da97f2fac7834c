"""Messages that were written for a terminal, in the page's terms."""

import os
import re

from bcs_dask.web.runs import TRACES, Run

# In the order in which they are tried. No replacement holds a sign that JSON or HTML would mind.
_CONTROLS = {
    r"Run it with --primer (\w+)": r"Choose \1 in the Primer column",
    r"give --primer\b": "fill in the Primer column",
    r"Give this gene(.{1,6})s with --primer": r"Give this gene\1s in the Primer column",
    r"Leave out --channels \w+": "Set Signal back to automatic, under Options",
    r"With --cells": "With Shares of cells, under Options",
    r"To keep samples in the batch, use --add or bcs merge\.": "",
    r"give --taxonomy a table": "choose a Taxonomy under Options: a table",
    r"(give|as) --reference": r"\1 a Reference, under Options",
    r"--members": "the Known members",
    r"--reference": "the Reference",
    r"--library": "the Library",
    r"--primer": "the Primer column",
    r"--samples": "a sample sheet",
}
# What is left can be set only in the server's settings file.
_OTHER_FLAG = re.compile(
    r"(?<![\w-])--(method|dictionary|locus|alleles|model|pattern|taxonomy|drop-near-duplicates)\b"
)


def without_flags(text: str) -> str:
    if "--" not in text:
        return text
    for flag, control in _CONTROLS.items():
        text = re.sub(rf"(?<![\w-]){flag}", control, text)
    return _OTHER_FLAG.sub(r"the setting \1", text)


def for_page(text: str, run: Run) -> str:
    """Also with files under the names that the user knows, and not under those of their copies."""
    inside = re.escape(f"{run.folder}{os.sep}")
    text = re.sub(rf"{inside}{TRACES}[/\\]\d+[/\\]", "", text)
    text = re.sub(
        rf"{inside}{TRACES}[/\\]\d+(, {inside}{TRACES}[/\\]\d+)*", "what you dropped", text
    )
    return without_flags(re.sub(inside, "", text)).strip()


def report_for_page(html: bytes) -> bytes:
    """Its messages lie in one element, of JSON."""
    start = html.find(b'<script type="application/json" id="data">')
    end = html.find(b"</script>", start)
    if start < 0:
        return html
    return html[:start] + without_flags(html[start:end].decode()).encode() + html[end:]
