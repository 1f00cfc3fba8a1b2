"""How large a table may be, and the check that keeps a workbook's XML within bounds."""

from typing import IO
from xml.parsers import expat

__all__ = ["MAX_BYTES", "MAX_COLUMNS", "MAX_ROWS", "XmlBudget"]

MAX_BYTES = 50_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 1000

_MAX_DEPTH = 48  # a sheet nests 6 deep, and a chart about 20
_MAX_ELEMENTS = 6_000_000  # what 100 MB of ordinary cells come to
_MAX_CHILDREN = 70_000  # Excel allows 65,490 styles
_LONG_LISTS = ("sheetData", "sst", "calcChain", "pivotCacheRecords", "sharedItems")


class XmlBudget:
    """openpyxl builds a tree of whatever it is given, so each part is walked first."""

    def __init__(self) -> None:
        self._elements = _MAX_ELEMENTS

    def spend(self, part: IO[bytes]) -> None:
        """Raises ValueError if the parts so far are nested too deep, or have too much in them."""
        room = [1]  # for further children, in each element that is open

        def start(name: str, _: object) -> None:
            room[-1] -= 1
            self._elements -= 1
            if len(room) > _MAX_DEPTH:
                raise ValueError(f"its XML is nested more than {_MAX_DEPTH} deep")
            if room[-1] < 0 or self._elements < 0:
                raise ValueError("its XML has more elements than a table can need")
            room.append(_MAX_ELEMENTS if name.endswith(_LONG_LISTS) else _MAX_CHILDREN)

        def refuse_entities(*_: object) -> None:
            raise ValueError("its XML declares entities")

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, lambda _: room.pop()
        parser.EntityDeclHandler = refuse_entities
        try:
            parser.ParseFile(part)
        except expat.ExpatError:
            return  # a picture, or damage that openpyxl will name
