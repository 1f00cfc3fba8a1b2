import struct
import wave
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, GroupObject, TdmsWriter
from scipy.io import savemat, wavfile

from drivers.errors import DriverError
from drivers.recordings import inflate
from drivers.recordings.tracks import TrackRecording
from tests.support.recordings import read_all

SIGNAL = np.random.default_rng(0).integers(-100, 100, (100, 3)) / 128
COLUMNS = SIGNAL.T.tolist()
TIMES = np.arange(100) / 2000


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(TrackRecording, "_chunk_samples", 37)


def columns(found):
    return list(found.values.values())


def write_wav(path, dtype="i2"):
    scaled = {"u1": SIGNAL * 128 + 128, "i2": SIGNAL * 2**15, "i4": SIGNAL * 2**31}
    wavfile.write(path, 48000, scaled.get(dtype, SIGNAL).astype(dtype))
    return path


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_wav(tmp_path, dtype):
    found = read_all(write_wav(tmp_path / "r.wav", dtype))
    assert (found.names, found.rate, columns(found)) == (["ch1", "ch2", "ch3"], 48000, COLUMNS)


def test_wav_of_24_bits_plain_and_extensible(tmp_path, caplog):
    path = tmp_path / "r.wav"
    frames = b"".join(int(v * 2**23).to_bytes(3, "little", signed=True) for v in SIGNAL.ravel())
    with wave.open(str(path), "wb") as file:
        file.setparams((3, 3, 8000, 0, "NONE", ""))
        file.writeframes(frames)
    assert columns(read_all(path)) == COLUMNS
    described = struct.pack("<HHIIHHHHII12x", 0xFFFE, 3, 8000, 72000, 9, 24, 22, 24, 7, 1)
    chunks = [(b"JUNK", b"odd"), (b"fmt ", described), (b"data", frames), (b"LIST", b"INFO" * 9)]
    body = b"".join(n + struct.pack("<I", len(d)) + d + b"\0" * (len(d) % 2) for n, d in chunks)
    path.write_bytes(b"RIFF\0\0\0\0WAVE" + body)
    assert (columns(read_all(path)), caplog.text) == (COLUMNS, "")


@pytest.mark.parametrize("claimed", [0, 60, 10**6, 2**32 - 1])
def test_a_wav_header_with_a_wrong_size(tmp_path, caplog, claimed):
    data = write_wav(path := tmp_path / "r.wav").read_bytes()
    path.write_bytes(data[:40] + struct.pack("<I", claimed) + data[44:] + b"\1")
    assert columns(read_all(path)) == COLUMNS
    assert "the header claims" in caplog.text


def test_a_compressed_wav_is_refused(tmp_path):
    data = write_wav(path := tmp_path / "r.wav").read_bytes()
    path.write_bytes(data[:20] + b"\7" + data[21:])
    with pytest.raises(DriverError, match="Save it as PCM"):
        read_all(path)


def write_tdms(path, *segments):
    with TdmsWriter(path) as writer:
        for segment in segments:
            writer.write_segment(segment)
    return path


def test_tdms_groups_segments_and_scaling(tmp_path):
    scaled = {
        "wf_increment": 2e-5,
        "unit_string": "N",
        "NI_Number_Of_Scales": 1,
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scale[0]_Linear_Slope": 1 / 128,
        "NI_Scale[0]_Linear_Y_Intercept": 0.0,
    }
    counts = (SIGNAL[:, 0] * 128).astype("i2")
    first = [
        GroupObject("A"),
        ChannelObject("A", "Fx", counts[:60], scaled),
        GroupObject("B", {"Sample Rate (kHz)": 2}),
        ChannelObject("B", "Fx", SIGNAL[:, 1]),
        ChannelObject("B", "Notes", ["dry"]),
        ChannelObject("C", "Fz", SIGNAL[:, 2]),
    ]
    found = read_all(write_tdms(tmp_path / "r", first, [ChannelObject("A", "Fx", counts[60:])]))
    assert (found.names, columns(found)) == (["A/Fx", "B/Fx", "Fz"], COLUMNS)
    assert (found.rates, found.units) == ([50000, 2000, None], ["N", None, None])


@pytest.mark.parametrize(
    "times", [TIMES, np.datetime64("2024-05-01") + np.arange(100) * np.timedelta64(500, "us")]
)
def test_tdms_with_a_time_channel(tmp_path, times):
    segment = [ChannelObject("A", "Time", times), ChannelObject("A", "Fx", SIGNAL[:, 0])]
    found = read_all(write_tdms(tmp_path / "r.tdms", segment))
    assert (found.values, found.rate, found.breaks) == ({"Fx": COLUMNS[0]}, 2000, [])


def test_a_tdms_file_that_was_cut_short(tmp_path, caplog):
    path = write_tdms(tmp_path / "r.tdms", [ChannelObject("A", "Fx", SIGNAL[:, 0].copy())])
    path.write_bytes(path.read_bytes()[:-80])
    assert read_all(path).values == {"Fx": COLUMNS[0][:90]}
    assert "cut short" in caplog.text


def save_hdf5(path, variables):
    """As MATLAB lays out -v7.3: a text block first, axes reversed, text as 16-bit codes."""

    def store(group, members):
        for name, value in members.items():
            if isinstance(value, dict):
                store(group.create_group(name), value)
            elif isinstance(value, str):
                group[name] = np.array([[ord(letter)] for letter in value], "u2")
                group[name].attrs["MATLAB_class"] = np.bytes_("char")
            else:
                group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")

    with h5py.File(path, "w", userblock_size=512) as file:
        store(file, variables)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "4": lambda path, variables: savemat(path, variables, format="4"),
    "6": savemat,
    "7": lambda path, variables: savemat(path, variables, do_compression=True),
    "7.3": save_hdf5,
}
VECTORS = dict(zip(["Fx", "Fy", "Fz"], SIGNAL.T, strict=True))


@pytest.mark.parametrize("version", SAVERS)
@pytest.mark.parametrize(
    ("variables", "first_name", "rate"),
    [
        (VECTORS | {"gains": [1.0, 2.0, 3.0], "f": 0.2}, "Fx", None),
        (VECTORS | {"Fs": 2000}, "Fx", 2000),
        (VECTORS | {"dt": 5e-4}, "Fx", 2000),
        (VECTORS | {"t": TIMES[:, None]}, "Fx", 2000),
        (VECTORS | {"time_ms": TIMES * 1000}, "Fx", 2000),
        ({"data": SIGNAL}, "data.1", None),
        ({"data": SIGNAL.T, "sample_rate": 2000.0}, "data.1", 2000),
        ({"data": np.column_stack([TIMES, SIGNAL])}, "data.2", 2000),
    ],
    ids=range(8),
)
def test_matlab(tmp_path, version, variables, first_name, rate):
    SAVERS[version](tmp_path / "r.mat", variables)
    found = read_all(tmp_path / "r.mat")
    assert (columns(found), found.names[0], found.rate) == (COLUMNS, first_name, rate)


@pytest.mark.parametrize("version", ["6", "7", "7.3"])
def test_matlab_structs_have_their_own_rates_and_units(tmp_path, version):
    variables = {
        "a": {"force": SIGNAL[:, 0], "fs": 100, "unit": "kN"},
        "b": {"info": {"fs": 200}, "values": SIGNAL[:, 1]},
    }
    SAVERS[version](tmp_path / "r.mat", variables)
    found = read_all(tmp_path / "r.mat")
    assert found.values == {"a.force": COLUMNS[0], "b.values": COLUMNS[1]}
    assert (found.rates, found.units) == ([100, 200], ["kN", None])


def test_matlab_cells_and_arrays_of_structs(tmp_path):
    runs = np.array([(SIGNAL[:, 0],), (SIGNAL[:, 1],)], dtype=[("F", object)])
    savemat(tmp_path / "r.mat", {"run": runs, "c": np.array(["dry", SIGNAL[:, 2]], dtype=object)})
    found = read_all(tmp_path / "r.mat")
    assert (found.names, columns(found)) == (["run.1.F", "run.2.F", "c.2"], COLUMNS)


def test_matlab_73_cells_and_arrays_of_structs(tmp_path):
    save_hdf5(tmp_path / "r.mat", {"#refs#": VECTORS})
    with h5py.File(tmp_path / "r.mat", "r+") as file:
        x, y, z = (dataset.ref for dataset in file["#refs#"].values())
        file["run/F"] = np.array([[x], [y]], h5py.ref_dtype)
        file["z"] = np.array([[z]], h5py.ref_dtype)
        file["z"].attrs["MATLAB_class"] = np.bytes_("cell")
    found = read_all(tmp_path / "r.mat")
    assert (found.names, columns(found)) == (["run.1.F", "run.2.F", "z.1"], COLUMNS)


def test_matlab_variables_that_cannot_be_read_are_named(tmp_path):
    savemat(tmp_path / "r.mat", {"spectrum": SIGNAL * 1j, "cube": np.ones((40, 2, 2))})
    with pytest.raises(DriverError, match="Cannot read spectrum, cube"):
        read_all(tmp_path / "r.mat")


@given(st.lists(st.tuples(st.integers(0, 130_000), st.integers(0, 50_000)), max_size=8))
def test_any_part_of_a_zlib_stream(parts):
    plain = np.random.default_rng(1).bytes(40_000) + bytes(80_000)
    packed = b"pad" + zlib.compress(plain, 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inflate, "_CHECKPOINT_BYTES", 9000)
        inflater = inflate.Inflater(lambda at, count: packed[at : at + count], 3, len(packed) - 3)
        for at, count in parts:
            assert inflater.read_at(at, count) == plain[at : at + count]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    write_wav(folder / "r.wav")
    write_tdms(folder / "r.tdms", [ChannelObject("A", "Fx", TIMES, {"wf_increment": 0.1})])
    for version, save in SAVERS.items():
        save(folder / f"{version}.mat", VECTORS if version == "4" else {"s": VECTORS, "t": TIMES})
    return folder


@pytest.mark.parametrize("name", ["r.wav", "r.tdms", "4.mat", "6.mat", "7.mat"])
@given(at=st.integers(0, 400), patch=st.binary(max_size=4), keep=st.integers(0, 4000) | st.none())
def test_damaged_files_give_samples_or_a_message(samples, name, at, patch, keep):
    data = (samples / name).read_bytes()
    path = samples / f"damaged-{name}"
    path.write_bytes((data[:at] + patch + data[at + len(patch) :])[:keep])
    try:
        found = read_all(path)
    except DriverError as error:
        assert path.name in str(error)
    else:
        assert not any(np.isinf(values).any() for values in columns(found))
