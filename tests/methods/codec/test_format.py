"""The format is for ever: the golden files, the specification, and files that are not sound."""

import tracemalloc
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import vpcli
from tests.methods.codec import plain_decoder
from tests.methods.codec.make_golden import GOLDEN
from vpcli.methods.codec import container

FILES = sorted(GOLDEN.glob("*.vpz"))
each_golden = pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)


def assert_same_values(found, expected):
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    if expected.dtype.kind == "f":
        tolerance = 1e-6 if expected.itemsize == 4 else 1e-11
        assert_allclose(
            found, expected, rtol=0, atol=tolerance * abs(expected[np.isfinite(expected)]).max()
        )
    else:
        assert_array_equal(found, expected)


def by_the_specification(data):
    code, shape, values = plain_decoder.decode(data)
    return np.array(values, code).reshape(shape)


def with_checksum(body):
    return bytes(body) + zlib.crc32(bytes(body)).to_bytes(4, "little")


@each_golden
@pytest.mark.parametrize("decode", [vpcli.decode, by_the_specification], ids=["ours", "plain"])
def test_golden_files_decode_to_their_values(path, decode):
    assert_same_values(decode(path.read_bytes()), np.load(path.with_suffix(".npy")))


@settings(max_examples=15)
@given(
    st.sampled_from([(3,), (90,), (5, 37), (19, 18, 2), (12, 9, 3)]),
    st.sampled_from(["u1", ">i2", "f4", "f8"]),
    st.sampled_from(["auto", "cdf97"]),
    st.integers(5, 70),
)
def test_new_files_follow_the_specification(shape, dtype, wavelet, decibels):
    x = (np.random.default_rng(decibels).random(shape).cumsum(axis=0) * 2).astype(dtype)
    data = vpcli.encode(x, snr=decibels, wavelet=wavelet)
    assert_same_values(vpcli.decode(data), by_the_specification(data))


def test_every_cut_and_every_altered_byte_is_refused():
    data = (GOLDEN / "signal.vpz").read_bytes()
    for place in range(len(data)):
        with pytest.raises(ValueError, match="cut short"):
            vpcli.decode(data[:place])
        with pytest.raises(ValueError, match=r"altered|cut short|not a \.vpz|newer|follow"):
            vpcli.decode(data[:place] + bytes([data[place] ^ 16]) + data[place + 1 :])


def test_a_newer_version_or_method_asks_for_a_newer_vpcli():
    data = (GOLDEN / "signal.vpz").read_bytes()
    file = container.read(data)
    new_method = container.write(
        file.header, container.attachments(b"", None), [b"\7" + file.parts[0][1:]]
    )
    for newer in (with_checksum(data[:4] + b"\3" + data[5:-4]), new_method):
        with pytest.raises(ValueError, match="install a newer vpcli"):
            vpcli.decode(newer)


@pytest.mark.parametrize(("name", "shape"), [("signal", (10**12,)), ("colour", (10**6, 10**6, 3))])
def test_a_huge_size_is_refused_before_memory_is_taken(name, shape):
    file = container.read((GOLDEN / f"{name}.vpz").read_bytes())
    forged = container.write(
        replace(file.header, shape=shape), container.attachments(b"", None), file.parts
    )
    tracemalloc.start()
    with pytest.raises(ValueError, match="over the limit"):
        vpcli.decode(forged)
    assert tracemalloc.get_traced_memory()[1] < 10**6
    tracemalloc.stop()


@settings(max_examples=400)
@given(
    st.sampled_from(FILES),
    st.lists(st.tuples(st.integers(5, 2000), st.integers(0, 255)), min_size=1, max_size=3),
    st.booleans(),
)
def test_a_forged_file_gives_an_array_of_its_shape_or_a_message(path, changes, in_header):
    body = bytearray(path.read_bytes()[:-4])
    for place, byte in changes:
        body[place % (90 if in_header else len(body))] = byte
    data = with_checksum(body)
    try:
        assert vpcli.decode(data).shape == container.read(data).header.shape
    except ValueError as error:
        assert "; " in str(error)
