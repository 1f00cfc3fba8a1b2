"""Samples in an xlsx workbook. The sheet is written out as text, and read as that."""

import csv
import tempfile
from pathlib import Path

from drivers.errors import DriverError
from drivers.recordings.delimited import find_layout
from drivers.recordings.text import TextRecording, read_head
from drivers.tables.grid import read_grids
from drivers.tables.lines import Grid

__all__ = ["SheetRecording"]


class SheetRecording(TextRecording):
    format = "xlsx"

    def __init__(self, path: Path) -> None:
        try:
            sheets = read_grids(path)
        except DriverError as error:
            raise DriverError(f"{error} Save the sheet as CSV, or unpack a zip archive.") from error
        self._folder = tempfile.TemporaryDirectory(prefix="lathewatch-")
        text = Path(self._folder.name, "sheet.txt")
        errors = [DriverError(f"{path}: every cell is empty. Export it again.")]
        for at, sheet in enumerate(sheets):  # the one that was open comes first
            if not _write_text(sheet, text) or not (head := read_head(text)):
                continue
            try:
                super().__init__(path, head, find_layout(path, head.lines), text)
            except DriverError as error:
                errors.append(error)
                continue
            if any(next(other.lines(), None) for other in sheets[at + 1 :]) or errors[1:]:
                self.warn(f"only {sheet.label.removeprefix(f'{path}, ')} is read.")
            return
        self.close()
        raise errors[min(1, len(errors) - 1)]

    def close(self) -> None:
        self._folder.cleanup()


def _write_text(sheet: Grid, text: Path) -> bool:
    """A line for each row, so that a warning's line is the row. False if there is none."""
    width, written = max((len(cells) for _, cells in sheet.lines()), default=0), 0
    with text.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        for row, cells in sheet.lines():
            file.write("\n" * (row - written - 1))
            writer.writerow(
                [" ".join(cell.split()) for cell in cells] + [""] * (width - len(cells))
            )
            written = row
    return bool(written)
