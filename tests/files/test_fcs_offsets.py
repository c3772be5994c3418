"""Whatever the offsets say, a file gives its true values or is refused."""

import numpy as np
import pytest

from nlpmix_core import InputError
from nlpmix_core.files.reading import read_table

RNG = np.random.default_rng(0)
EVENTS = np.abs(RNG.normal([500, 200, 80, 30], [60, 40, 30, 10], (200, 4)))
FORMATS = {
    "floats": ("<f4", EVENTS * 100, 262144),
    "whole floats": ("<f4", np.round(EVENTS * 100), 262144),
    "big-endian floats": (">f4", EVENTS - 60, 262144),
    "doubles": ("<f8", EVENTS, 262144),
    "10 bits in 16": (">u2", EVENTS, 1024),
    "all of 16 bits": ("<u2", EVENTS * 40, 65536),
    "18 bits in 32": ("<u4", EVENTS * 100, 262144),
}


def tight_file(kind, header=(0, 0), text=(0, 0), text_span=(0, 0), gap=b"", checksum=b"00000000", order=None):
    """The events follow the keywords after `gap`. The pairs are added to the true offsets."""
    dtype, values, top = FORMATS[kind]
    values = values.astype(dtype)
    keywords = {"$DATATYPE": {"f4": "F", "f8": "D"}.get(dtype[1:], "I"), "$PAR": 4, "$TOT": len(values)}
    keywords["$BYTEORD"] = order or ("1,2,3,4" if dtype[0] == "<" else "4,3,2,1")
    for n in range(1, 5):
        keywords |= {f"$P{n}B": 8 * values.itemsize, f"$P{n}R": top, f"$P{n}N": f"FL{n}-A"}

    def segment(start, end):
        pairs = {"$BEGINDATA": f"{start:08}", "$ENDDATA": f"{end:08}"} | keywords
        return ("/" + "".join(f"{name}/{value}/" for name, value in pairs.items())).encode()

    text_end = 57 + len(segment(0, 0))
    data = np.array([0, values.nbytes - 1]) + text_end + 1 + len(gap)
    offsets = (*np.add((58, text_end), text_span), *(data + header), 0, 0)
    start = "FCS3.1    " + "".join(f"{offset:>8}" for offset in offsets)
    return start.encode() + segment(*(data + text)) + gap + values.tobytes() + checksum, values


def assert_right(content, values):
    table = read_table(content)
    np.testing.assert_array_equal(table.frame, values)
    assert list(table.frame) == ["FL1-A", "FL2-A", "FL3-A", "FL4-A"]
    return table


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("checksum", [b"", b"00000000"])
def test_offsets_a_few_bytes_out_are_repaired(kind, checksum):
    for shift in (-4, -2, -1, 1, 2, 4):
        for error in ((shift, shift), (shift, 0), (0, shift)):
            for header, text in ((error, (0, 0)), ((0, 0), error), (error, error)):
                table = assert_right(*tight_file(kind, header, text, checksum=checksum))
                assert table.notes or not error[0]


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("gap", [b" " * 20, b"\0" * 20])
def test_after_padding_too(kind, gap):
    for shift in (-4, -2, -1, 1, 2):
        assert_right(*tight_file(kind, (shift, shift), (shift, shift), gap=gap))


@pytest.mark.parametrize("kind", ["floats", "10 bits in 16"])
@pytest.mark.parametrize("error", [(0, -3), (0, -1), (0, 1), (0, 2), (0, 40), (0, 700), (1, 0), (-1, 0), (1, 1)])
def test_the_keywords_may_be_misplaced_too(kind, error):
    assert_right(*tight_file(kind, text_span=error))


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("gap", [b"", b" " * 20])
def test_a_file_a_few_bytes_short_is_not_mended_by_a_shift(kind, gap):
    content, _ = tight_file(kind, gap=gap, checksum=b"")
    for lost in range(1, 9):
        with pytest.raises(InputError, match="cut off"):
            read_table(content[:-lost])


def test_floats_that_are_garbage_at_every_offset_are_refused():
    with pytest.raises(InputError, match="not plausible"):
        read_table(tight_file("floats", order="4,3,2,1")[0])
