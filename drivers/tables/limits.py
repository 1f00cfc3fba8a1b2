"""How large a table may be, and the check that keeps a workbook's XML within bounds."""

import re
from xml.parsers import expat

__all__ = ["MAX_BYTES", "MAX_COLUMNS", "MAX_ROWS", "XmlBudget"]

MAX_BYTES = 50_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 1000

_MAX_DEPTH = 48  # a sheet nests 6 deep, and a chart about 20
_MAX_TAGS = 12_000_000  # what 100 MB of ordinary cells come to
_MAX_OTHER_ELEMENTS = 400_000  # Excel allows 65,490 styles
_LONG_TAG = re.compile(rb"<[^<>]{100000}")
_ROW_WIDTH = 2**14  # of any sheet
# What rows, cells, strings and the caches of charts and pivot tables are made of.
_BULK = {"row", "c", "v", "f", "is", "t", "si", "r", "pt", "n", "x", "s", "m", "d"}


class XmlBudget:
    """openpyxl builds a tree of whatever it is given, so each part is walked first."""

    def __init__(self) -> None:
        self._tags, self._others = _MAX_TAGS, _MAX_OTHER_ELEMENTS

    def spend(self, part: bytes) -> None:
        """Raises ValueError if the parts so far are nested too deep, or have too much in them."""
        too_much = ValueError("its XML has more elements than a table can need")
        self._tags -= part.count(b"<")
        if part.count(b"</c></row>") > MAX_ROWS:
            raise ValueError(f"a table may have at most {MAX_ROWS:,} rows")
        if self._tags < 0 or _LONG_TAG.search(part):
            raise too_much
        room = [1]  # for further children, in each element that is open

        def start(name: str, _: object) -> None:
            name = name.rpartition(":")[2]
            room[-1] -= 1
            self._others -= name not in _BULK
            if len(room) > _MAX_DEPTH:
                raise ValueError(f"its XML is nested more than {_MAX_DEPTH} deep")
            if room[-1] < 0 or self._others < 0:
                raise too_much
            room.append(_ROW_WIDTH if name in _BULK else 2**20)

        def refuse_entities(*_: object) -> None:
            raise ValueError("its XML declares entities")

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, lambda _: room.pop()
        parser.EntityDeclHandler = refuse_entities
        try:
            parser.Parse(part, True)
        except expat.ExpatError:
            return  # a picture, or damage that openpyxl will name
