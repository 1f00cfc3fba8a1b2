"""Opens a recording by what is in it. The file's extension counts only where nothing else tells."""

from pathlib import Path

from drivers.errors import DriverError
from drivers.recordings.delimited import DelimitedRecording
from drivers.recordings.dynoware import DynoWareRecording, is_dynoware
from drivers.recordings.lvm import LvmRecording, is_lvm
from drivers.recordings.matlab import MatlabRecording
from drivers.recordings.native import SIGNATURE, NativeRecording
from drivers.recordings.recording import Recording
from drivers.recordings.tdms import TdmsRecording
from drivers.recordings.text import read_head
from drivers.recordings.wav import WavRecording, is_wav

_REFUSED = {
    b"TDSh": "this is only the index of a TDMS file. Name the .tdms file beside it",
    b"\xd0\xcf\x11\xe0": "this is an old workbook. Save the sheet as CSV",
    b"\x1f\x8b": "this is compressed with gzip. Unpack it first",
}


def open_recording(path: Path) -> Recording:
    if not path.is_file():
        why = "it is a folder or a pipe" if path.exists() else "there is no such file"
        raise DriverError(f"{path}: {why}. Name a recording on disk.")
    with path.open("rb") as file:
        start = file.read(128)
    suffix = path.suffix.lower()
    if not start:
        raise DriverError(f"{path}: the file is empty. Export or copy it again.")
    if start.startswith(SIGNATURE[:8]):
        return NativeRecording(path)
    if start.startswith(b"TDSm"):
        return TdmsRecording(path)
    if start.startswith(b"PK\x03\x04"):
        from drivers.recordings.sheet import SheetRecording

        return SheetRecording(path)
    if is_wav(start):
        return WavRecording(path)
    is_level5 = start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM")
    if is_level5 or start.startswith(b"\x89HDF") or (suffix == ".mat" and 0 in start[:4]):
        return MatlabRecording(path)
    for signature, reason in _REFUSED.items():
        if start.startswith(signature):
            raise DriverError(f"{path}: {reason}.")
    if suffix == ".dwd":
        raise DriverError(f"{path}: this is DynoWare's own format. Export it there as CSV or text.")
    head = read_head(path)
    if head is None:
        raise DriverError(
            f"{path}: this is damaged, or in no format that lathewatch reads. Export it as CSV, "
            "LabVIEW .lvm, TDMS, WAV or MATLAB."
        )
    if is_lvm(head) or suffix == ".lvm":
        return LvmRecording(path, head)
    return DynoWareRecording(path, head) if is_dynoware(head) else DelimitedRecording(path, head)
