"""Tells which encoding a text file is in."""

import codecs
import re
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "big5"]


class Encoding(NamedTuple):
    name: str
    guessed: bool = False  # a code page, which no file declares


def detect_encoding(data: bytes) -> Encoding | None:
    """The encoding of a file, or of its start. None if it is not text."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return Encoding(name)
    start = data[:4096].rstrip(b"\0")  # a power cut leaves zeros at the end of a file
    if start.count(0) > max(2, len(start) / 200):
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
            return Encoding("utf-16-be" if even > odd else "utf-16-le")
        return None
    if len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", start)) > len(start) / 50:
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        text = data[:1_000_000].decode("utf-8", errors="replace")
        valid = len(re.findall(r"[^\x00-\x7f\ufffd]", text))
        if valid > 3 * text.count("\ufffd"):  # UTF-8 with a stray byte
            return Encoding("utf-8")
        return Encoding(_code_page(data), guessed=True)
    return Encoding("utf-8")


def _code_page(data: bytes) -> str:
    # Lone accents, µ and ° are too little for statistics to work on, and are Western far more
    # often than not. The two pairs are µ in Japanese and in Chinese.
    if not re.search(rb"[\x80-\xff]{3}|([\x81-\x9f].){3}|\x83\xca|\xa6\xcc", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    telling = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    best = from_bytes(telling, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
