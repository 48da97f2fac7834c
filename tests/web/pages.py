"""A real server, and what a user does on its page."""

import base64
import csv
import re

from tests.batch.processes import BCS, wait_until


def start_server(lab):
    command = [*BCS, "serve", lab.out, "--port", 0, "--no-browser", "--workers", 1]
    process = lab.spawn(command, env={"BCS_REFERENCE": str(lab.plate / "reference.fasta")})
    wait_until(lambda: "Open " in process.log.read_text() or process.poll() is not None)
    return process, re.search(r"Open (\S+)", process.log.read_text())[1]


def drop(page, *paths):
    files = [(path.name, base64.b64encode(path.read_bytes()).decode()) for path in paths]
    script = """files => {
        const dataTransfer = new DataTransfer();
        for (const [name, text] of files) {
            const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
            dataTransfer.items.add(new File([bytes], name));
        }
        dispatchEvent(new DragEvent("drop", { dataTransfer, cancelable: true }));
    }"""
    page.evaluate(script, files)


def run_to_report(page):
    page.click("#start")
    return page.frame_locator("#result iframe")


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))
