"""Text in whatever encoding an editor or a spreadsheet saved it."""

import codecs
import logging
import re
from pathlib import Path

from bcs_dask.errors import BcsError
from bcs_dask.textfiles.content import open_content
from bcs_dask.textfiles.limits import MAX_TEXT_BYTES
from bcs_dask.textfiles.streams import explained, read_limited

logger = logging.getLogger(__name__)

_MARKS = {  # UTF-32 comes first, as its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORD = re.compile(rb"[^\s,;]+")
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp950", "mac_roman"]


def read_text(source: str | Path) -> str:
    """The text of a file or URL, compressed or not, with lines ending in a bare newline."""
    with explained(source), open_content(source) as stream:
        return decode(read_limited(stream, MAX_TEXT_BYTES), source)


def unicode_encoding(start: bytes) -> str:
    """The Unicode encoding that a file's first bytes point to."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of mostly Latin text.
    even, odd = start[:200:2].count(0), start[1:200:2].count(0)
    if abs(even - odd) > len(start[:200]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def decode(content: bytes, name: str | Path) -> str:
    """Decode a whole file. A code page is not recorded in the file, so that guess is logged."""
    encoding = unicode_encoding(content)
    if encoding == "utf-8-sig" and b"\0" in content:
        raise BcsError("this is not a text file. Save it as UTF-8 text.")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise
        text = decode_code_page(content.removeprefix(codecs.BOM_UTF8), name)
    return plain_spaces(text.replace("\r\n", "\n").replace("\r", "\n")).rstrip("\x1a")


def plain_spaces(text: str) -> str:
    """Without the invisible characters that pasting from the web, or joining files, brings in."""
    return text.replace("\xa0", " ").replace("\ufeff", "").replace("\u200b", "")


def decode_code_page(content: bytes, name: str | Path) -> str:
    """Decode text that is not all UTF-8, and show the user a word to check the guess by."""
    # Only the words beyond ASCII tell encodings apart.
    words = {word: _is_utf8(word) for word in _WORD.findall(content) if not word.isascii()}
    legacy = [word for word, is_utf8 in words.items() if not is_utf8]
    mostly_utf8 = 2 * len(legacy) <= len(words)  # two files joined, or one stray byte
    encoding = _code_page(b" ".join((legacy if mostly_utf8 else list(words))[:1000]))
    logger.warning(
        "%s is not UTF-8 and was read as %s, which gives %r. If that is wrong, save it as UTF-8.",
        name,
        encoding,
        b"".join(legacy[:1])[:40].decode(encoding, errors="replace"),
    )
    if not mostly_utf8:
        return content.decode(encoding, errors="replace")
    recoded = {word: word.decode(encoding, errors="replace").encode() for word in legacy}
    return _WORD.sub(lambda word: recoded.get(word[0], word[0]), content).decode()


def _is_utf8(word: bytes) -> bool:
    return word.decode(errors="ignore").encode() == word


def _code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    if _looks_western(sample):
        return _WESTERN
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _WESTERN


def _looks_western(sample: bytes) -> bool:
    """Western text has accents here and there. Other scripts come out as long runs of them."""
    text = sample.decode(_WESTERN, errors="replace")
    return not re.search(r"[^\x00-\x7f]{4}|\ufffd|[a-zA-Z][ŸŠŽƒ†‡ˆ‰‹›¹³£¥¿][a-z]", text)
