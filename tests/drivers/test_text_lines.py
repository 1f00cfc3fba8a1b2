import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.text_lines import TextLinesSource
from drivers.text_lines_protocol import LineDecoder
from tests.support.wires import Pty, Socket, read_samples, read_until, rows_of, split_at


def decode(*chunks, columns=3):
    """Rows, with None for each lost sample."""
    decoder, rows = LineDecoder(columns), []
    for chunk in chunks:
        for run in decoder.feed(chunk):
            rows += [None] * run.lost_before + run.rows
    return rows


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
@pytest.mark.parametrize(
    "line",
    [
        b"12.5,-3,400",
        b"12.5, -3, 400,",
        b"12.5\t-3\t400\t",
        b"  12.5   -3.00  +4e2 ",
        b"12.5;-3;400",
        b"12,5;-3,0;400",
        b"12,5\t-3\t400,0",
        b"12.5,\t-3,\t400",
        b"12.5,-3,400;",
        b"Fx:12.5,Fy:-3,Fz:400",
        b"A0: 12.5\tA1: -3\tA2: 400",
        b"x = 12.5 y = -3 z = 400",
        b"Fx(N):12.5 Fy(N):-3 Fz(N):400",
        b"Fx: 12.5 N, Fy: -3 N, Fz: 400N",
        b"F:12.5 C:-3 N:400",
    ],
)
def test_the_usual_ways_to_print_a_sample(line, end):
    assert decode((line + end) * 3) == [[12.5, -3, 400]] * 2


def test_the_half_line_and_banners_at_the_start_are_neither_samples_nor_losses():
    wire = (
        b"3,456,789\r\n\xff\x00HX711 v1.2\r\nrate:80 gain:128 cells:3\r\n\r\n1,2,3\r\n4,5,6\r\n7,8"
    )
    assert decode(wire) == [[4, 5, 6]]


@pytest.mark.parametrize(
    "bad",
    [
        b"1,2",
        b"1,2,34,5,6",
        b"1,,2,3",
        b"1,nan,3",
        b"1,ovf,3",
        b"1,1e999,3",
        b"1,2.3.4",
        b"1,2-3",
        b"1,2\x003",
        b"1,2,\xb3",
        b"rate:80 gain:128 cells:3",
        b"1,2,3" + b" " * 600,
    ],
)
def test_a_bad_line_is_one_lost_sample(bad):
    assert decode(b"0,0,0\n1,1,1\n" + bad + b"\n2,2,2\n") == [[1, 1, 1], None, [2, 2, 2]]


@pytest.mark.parametrize(
    ("wire", "message"),
    [
        (b"1000,1,2,3\n" * 20, "4 numbers a line, such as '1000,1,2,3', but 3 roles"),
        (b"\xf8\x1b\x80\n" * 20, r"not numbers, such as '\xf8\x1b\x80'; check the baud"),
        (b"\xf8\x80" * 400, "no line ends"),
        (b"a:1 b:2 c:3\nd:1 e:2 f:3\n" * 10, "labels keep changing"),
    ],
)
def test_bytes_that_give_no_samples_are_explained_until_they_do(wire, message):
    decoder = LineDecoder(3)
    assert decoder.feed(wire) == []
    assert message in decoder.complaint
    assert decoder.feed(b"\n1,2,3\n1,2,3\n")
    assert decoder.complaint is None


pieces = st.sampled_from([b"1,2,3\r\n", b"-4.5,6,7\n", b"a:1 b:2 c:3\n", b"\r", b"9", b" " * 300])


@given(st.lists(pieces | st.binary(max_size=8), max_size=40), st.lists(st.integers(0, 3000)))
def test_any_bytes_give_the_same_samples_however_they_are_split(parts, cuts):
    wire = b"".join(parts)
    assert decode(*split_at(wire, cuts)) == decode(wire)


@given(st.lists(st.lists(st.floats(-1e12, 1e12), min_size=2, max_size=2), min_size=1))
def test_printed_numbers_come_back_exactly(rows):
    wire = "".join(f"{a!r},{b!r}\n" for a, b in rows).encode()
    assert decode(wire, columns=2) == rows[1:]


@pytest.mark.parametrize("kind", ["pty", "socket"])
def test_losses_and_an_unplug_are_counted_on_a_real_port(kind, tmp_path):
    wire = Pty(tmp_path) if kind == "pty" else Socket()
    roles = ["unused", "feed", "cutting"]
    source = TextLinesSource(wire.port, 115200, 500, roles, 5 / 1024, 512, (0, 1023))
    (stream,) = source.streams
    assert (stream.name, stream.roles, stream.rails) == ("text", ("feed", "cutting"), (-512, 511))
    assert source.read() == []
    assert "sends nothing" in source.problem

    wire.send(b"0,512,512\n2,513,1023\n4,5\n6,0,500\n8,51")
    blocks = read_samples(source, 2)
    assert rows_of(blocks) == [[1, 511], [-512, -12]]
    assert [(b.lost_before, b.restarted) for b in blocks] == [(0, False), (1, False)]
    assert source.problem is None

    wire.unplug()
    read_until(source, lambda _: source.problem)
    wire.plug()
    read_until(source, lambda _: source.counters["reconnects"])
    wire.send(b"2,600\n2,512,512\n4,514,515\n")
    (block,) = read_samples(source, 1)
    assert (block.counts.tolist(), block.lost_before, block.restarted) == ([[2, 3]], 0, True)
    assert source.counters == {"bad_lines": 1, "reconnects": 1}
    source.close()
    wire.close()
