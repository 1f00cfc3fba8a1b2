import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from drivers.errors import DriverError
from drivers.recordings import native
from drivers.recordings.native import NativeRecording, RecordingWriter
from drivers.source import Block, Stream
from tests.support.commands import ROOT
from tests.support.recordings import read_all

SAMPLE = ROOT / "tests/samples/recording-v1.lwr"
STREAMS = (
    Stream("force", 1666.0, ("feed", "cutting", "radial"), 0.5, (-2048, 2047)),
    Stream("vibration", 25600.0, ("vibration_feed",)),
)
HEADER = {"machine": "Drehbank №1"}
RECORDS = [
    [
        Block("force", np.array([[1, 2, 3], [-4, 5, 6]], "i2")),
        Block("vibration", np.array([[0.25]], "f4")),
    ],
    {"command": "edge"},
    [],
    [Block("force", np.array([[7, 8, 9]], ">i4"), lost_before=5)],
    [Block("vibration", np.empty((0, 1)), restarted=True)],
]


def write(path):
    """Returns the file's size after the header and after each record."""
    writer = RecordingWriter(path, STREAMS, HEADER)
    sizes = [writer.size_bytes]
    for record in RECORDS:
        writer.mark(record) if isinstance(record, dict) else writer.write(record)
        assert writer.size_bytes == path.stat().st_size
        sizes.append(writer.size_bytes)
    writer.close()
    return sizes


def plain(records):
    return [
        r
        if isinstance(r, dict)
        else [(*b._replace(counts=b.counts.tolist()), b.counts.dtype.name) for b in r]
        for r in records
    ]


def stored(path):
    return plain(record for record, _ in NativeRecording(path).records())


def test_what_is_written_reads_back_and_so_does_the_stored_sample(tmp_path, caplog):
    write(tmp_path / "r.lwr")
    for path in (tmp_path / "r.lwr", SAMPLE):
        recording = NativeRecording(path)
        assert (recording.streams, recording.header) == (STREAMS, HEADER)
        assert stored(path) == plain(RECORDS)
    assert not caplog.text


def test_as_a_plain_recording_it_is_in_volts():
    found = read_all(SAMPLE)
    assert (found.values["feed"], found.values["vibration_feed"]) == ([0.5, -2, 3.5], [0.25])
    assert (found.rates, found.breaks) == ([1666, 1666, 1666, 25600], [(2, 5)])


@given(st.integers(0, 10**6), st.sampled_from(["cut", "zeros", "flip"]))
@example(1, "zeros")
def test_every_record_before_the_damage_is_read(tmp_path_factory, place, damage):
    path = tmp_path_factory.mktemp("damaged") / "r.lwr"
    sizes = write(path)
    data = path.read_bytes()
    at = sizes[0] + place % (len(data) - sizes[0])
    tail = {"cut": b"", "zeros": bytes(500), "flip": bytes([data[at] ^ 0x80]) + data[at + 1 :]}
    path.write_bytes(damaged := data[:at] + tail[damage])
    whole = sum(damaged[:size] == data[:size] for size in sizes[1:])
    # Zeros after a batch's letter read as an empty batch, which holds nothing.
    assert list(filter(None, stored(path))) == list(filter(None, plain(RECORDS[:whole])))


WRITER = """
import os, resource, signal, sys, pathlib, numpy
from drivers.recordings.native import RecordingWriter
from drivers.source import Block, Stream
writer = RecordingWriter(pathlib.Path(sys.argv[1]), [Stream("s", 1.0, ("feed",))], {})
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
try:
    writer.write([Block("s", numpy.ones((500, 1)))])
except OSError as error:
    writer.mark({"full": error.filename == sys.argv[1]})
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_full_disk_and_a_kill_leave_a_valid_file(tmp_path, caplog):
    done = subprocess.run([sys.executable, "-c", WRITER, tmp_path / "r.lwr"], cwd=ROOT)
    assert (done.returncode, stored(tmp_path / "r.lwr"), caplog.text) == (-9, [{"full": True}], "")


def test_a_recording_is_never_overwritten(tmp_path):
    write(tmp_path / "r.lwr")
    with pytest.raises(FileExistsError):
        write(tmp_path / "r.lwr")


def test_a_newer_format_and_a_damaged_header_are_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(native, "VERSION", 2)
        write(path := tmp_path / "r.lwr")
    with pytest.raises(DriverError, match=r"format 2.*Upgrade"):
        read_all(path)
    path.write_bytes(SAMPLE.read_bytes()[:50])
    with pytest.raises(DriverError, match="header is damaged"):
        read_all(path)
