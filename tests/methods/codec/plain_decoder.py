"""A slow decoder written from docs/vpz.md, with the standard library alone."""

import lzma
import math
import struct
import zlib
from collections import defaultdict
from functools import cache
from itertools import product
from operator import mul

FIRST_W = [-34, 44, 8, 5, 3, 8, 4, 2, 1, 0, 3, 1, 3, 0, 4, 8, 0, 4, 8, 3, 3]
FIRST_V = [20, 14, 2, 0, -3, -2, 3, 2, 0, 0, 0, 0, 0, 0, 0, 0, -3, 2, 1, -2, 1, 0]
FIRST_V += [5, 5, 3, 4, 4, 4, 5, 5, 20, 14]
NEXT_STATE = [(0, 5, 1, 6, 2, 4, 3, 7), (2, 7, 3, 4, 0, 6, 1, 5)]
FROM_EVEN = [0.7884856164055829, 0.41809227322161724, -0.04068941760916406, -0.06453888262869706]
FROM_ODD = [-0.8526986790088938, 0.37740285561283066, 0.11062440441843718]
FROM_ODD += [-0.023849465019556843, -0.03782845550726404]
ODDS = [2**32]
while len(ODDS) < 768:
    ODDS.append(4248701965 * ODDS[-1] >> 32)


def clamp(value, limit):
    return limit if value > limit else -limit if value < -limit else value


@cache
def log(value):
    return math.floor(16 * math.log2(1 + value)) if value < 1024 else log(value >> 1) + 16


def places(shape):
    return product(*map(range, shape))


class Fields:
    def __init__(self, data):
        self.data = data

    def take(self, count):
        taken, self.data = self.data[:count], self.data[count:]
        return taken

    def number(self):
        (byte,) = self.take(1)
        return byte if byte < 128 else byte - 128 + 128 * self.number()

    def signed(self):
        n = self.number()
        return -(n + 1) // 2 if n % 2 else n // 2

    def signed_bytes(self, count):
        return struct.unpack(f"{count}b", self.take(count))

    def real(self):
        return struct.unpack("<d", self.take(8))[0]

    def block(self):
        return self.take(self.number())

    def packed(self):
        if self.number() == 0:
            return self.block()
        self.number()
        filters = [{"id": lzma.FILTER_LZMA2, "dict_size": 8 << 20}]
        return lzma.decompress(self.block(), lzma.FORMAT_RAW, filters=filters)


class Entropy:
    """The range decoder, and all that is learnt in one part."""

    def __init__(self, data):
        self.data, self.read = data + bytes(3), 4
        self.low, self.high, self.code = 0, 2**32 - 1, int.from_bytes(self.data[:4], "big")
        self.w = [[1024 * weight for weight in FIRST_W] for _ in range(3)]
        self.v = [[1024 * weight for weight in FIRST_V] for _ in range(16)]
        self.seen, self.signs_seen, self.band_offsets = [0] * 3, [0] * 16, [0] * 4
        self.offsets, self.quiet = defaultdict(int), defaultdict(lambda: (2**19, 0))

    def bit(self, p):
        middle = self.low + ((self.high - self.low) * p >> 16)
        bit = int(self.code <= middle)
        self.low, self.high = (self.low, middle) if bit else (middle + 1, self.high)
        while self.low >> 24 == self.high >> 24:
            self.low, self.high = self.low * 256 % 2**32, self.high * 256 % 2**32 + 255
            self.code = self.code * 256 % 2**32 + self.data[self.read]
            self.read += 1
        return bit

    def plain(self, count):
        return sum(self.bit(32768) << place for place in reversed(range(count)))

    def learnt(self, weights, inputs, offset, pace):
        total = sum(map(mul, weights, inputs))
        t = clamp((total >> 14) + (offset >> 10), 767)
        p = 2**48 // (2**32 + ODDS[abs(t)])
        p = p if t >= 0 else 65536 - p
        bit = self.bit(p)
        error = 65536 * bit - p
        g = error * pace >> 12
        weights[:] = [w + ((g * u + 2048) >> 12) for w, u in zip(weights, inputs, strict=True)]
        if max(map(abs, weights)) > 2**22:
            weights[:] = [clamp(w, 2**22) for w in weights]
        return bit, error

    def index(self, bands, earlier, coarser, run, odd):
        own, left, above, first, second = bands

        w, n, ww, nn = abs(own(0, -1)), abs(own(-1, 0)), abs(own(0, -2)), abs(own(-2, 0))
        corners = abs(own(-1, -1)) + abs(own(-1, 1))
        ring = abs(own(-1, -2)) + abs(own(-1, 2)) + abs(own(-2, -1)) + abs(own(-2, 1))
        activity = 4 * (w + n) + 2 * (corners + ww + nn) + ring + (earlier >> 3)
        beside, around = [abs(left()), abs(above())], [cross(left), cross(above)]
        activity += 3 * sum(beside) + sum(around)

        place = 0
        if activity == first() == second() == 0:
            limits = ((earlier, 3), (coarser, 7), (cross(first) + (run >> 3), 3))
            key = (*(min(log(value) >> 4, most) for value, most in limits), odd)
            q, count = self.quiet[key]
            place = self.bit(max(8, min(65000, q >> 8)))
            self.quiet[key] = q + (2**24 * place - q) // (count + 4), min(count + 1, 500)
            if not place:
                return 0, activity

        shift = max(0, activity.bit_length() - 8)
        c, kind = log(activity >> shift), 2 if shift else odd
        outer = abs(own(0, -3)) + abs(own(-3, 0)) + abs(own(-2, -2)) + abs(own(-2, 2))
        amounts = [16 * w, 16 * n, 8 * (w + n), 8 * corners, 16 * ww, 16 * nn, 4 * ring, 4 * outer]
        amounts += [16 * beside[0], 16 * beside[1], 4 * around[0], 4 * around[1]]
        amounts += [earlier, coarser, run, 16 * abs(first()), 4 * cross(first)]
        amounts += [16 * abs(second()) + 4 * cross(second)]
        inputs = [32, c - 64, 32 * odd] + [log(amount >> shift) - c for amount in amounts]
        while place < 20:
            s, key, slot = min(place, 2), (min(place, 5), kind, c >> 3), min(place, 3)
            self.seen[s] += 1
            pace = 250 + 22500000 // (15000 + self.seen[s])
            offset = self.offsets[key] + self.band_offsets[slot]
            bit, error = self.learnt(self.w[s], inputs, offset, pace)
            self.offsets[key] += error >> 4
            self.band_offsets[slot] += error >> 6
            if not bit:
                break
            place += 1
        if place == 20:
            e = 0
            while e < 46 and self.plain(1):
                e += 1
            place = 19 + 2**e + self.plain(e)
        place = min(place, (2**46 - 1) >> shift)
        return min(place * 2**shift + self.plain(shift), 2**46 - 1), activity

    def sign(self, bands, v, y, x, size, activity):
        own, left, above, first, second = bands
        scale = 40 * 2**25 // (activity + 16 * size + 4)

        def r(value):
            return value and clamp(clamp(value, 2**30) * scale >> 20, 48)

        factors = {(0, -1): 2, (-1, 0): 2, (-1, -1): 1, (-1, 1): 1}
        near = [(a, b, k * r(own(a, b))) for (a, b), k in factors.items() if own(a, b)]

        def like(band, dy=0, dx=0):
            if not band(dy, dx):
                return 0
            agree = sum(k * r(band(dy + a, dx + b)) for a, b, k in near)
            return clamp(r(band(dy, dx)) * agree >> 10, 64)

        steps = [(0, -1), (-1, 0), (-1, -1), (-1, 1), (0, -2), (-2, 0)]
        of_left, of_above = [left(0, d) for d in (-1, 0, 1)], [above(d, 0) for d in (-1, 0, 1)]
        values = [own(*step) for step in [*steps, (0, -3), (-3, 0)]] + [first(), second()]
        values += of_left + of_above
        values += [a if x % 2 else -a for a in of_left] + [a if y % 2 else -a for a in of_above]
        inputs = [*map(r, values), *(like(own, *step) for step in steps), *map(like, bands[1:])]
        factor = r(size) + 12
        inputs = [u * factor >> 5 for u in inputs]
        self.signs_seen[v] += 1
        pace = 250 + 6000000 // (1500 + self.signs_seen[v])
        return self.learnt(self.v[v], inputs, 0, pace)[0]

    def level(self, count, split, shape, before, coarser):
        """The multiples by (band, y, x), and the level's mean sizes. ``before`` has F and G."""
        height, width = (1, *shape)[-2:]
        level, earlier, total = {}, defaultdict(int), defaultdict(int)
        self.signs_seen = [min(seen, 100) for seen in self.signs_seen]

        def view(source, band, y, x):
            if len(shape) == 2:
                return lambda dy=0, dx=0: source.get((band, y + dy, x + dx), 0)
            return lambda dy=0, dx=0: source.get((band + dy, 0, x + dx), 0) if dy <= 0 else 0

        for b in range(1, count):
            i, j = divmod(b, split)
            left, above, v = b - 1, b - 2, b % 4
            if len(shape) == 2:
                left, above, v = b - 1 if j else 0, b - split if i else 0, 4 * (i % 4) + j % 4
            sources = [(level, b), (level, left), (level, above), (before[0], b), (before[1], b)]
            self.band_offsets, state, run = [0] * 4, 0, 0
            for y, x in places((height, width)) if self.bit(49152) else ():
                run = run if x else 0
                bands = [view(*source, y, x) for source in sources]
                k, activity = self.index(
                    bands, earlier[y, x], coarser(y, x, height, width), run, state % 2
                )
                size = 2 * k - state % 2 if k else 0
                if k:
                    level[b, y, x] = size if self.sign(bands, v, y, x, size, activity) else -size
                run += (16 * size - run) >> 3
                state = NEXT_STATE[k % 2][state]
            for y, x in places((height, width)):
                own = view(level, b, y, x)
                m = 8 * abs(own()) + 2 * cross(own)
                earlier[y, x] += (m - earlier[y, x]) >> 3
                total[y, x] += m
        return level, lambda y, x, h, w: total[y * height // h, x * width // w] // (count - 1)


def cross(band):
    return abs(band(-1, 0)) + abs(band(1, 0)) + abs(band(0, -1)) + abs(band(0, 1))


@cache
def cosines(n):
    """The rows of the orthonormal DCT-II."""
    scales = [math.sqrt((2 if k else 1) / n) for k in range(n)]
    angles = [math.pi * (2 * i + 1) / (2 * n) for i in range(n)]
    return [[scale * math.cos(k * angle) for angle in angles] for k, scale in enumerate(scales)]


def dct(line):
    return [sum(map(mul, line, row)) for row in cosines(len(line))]


def inverse_dct(line):
    return [sum(map(mul, line, column)) for column in zip(*cosines(len(line)), strict=True)]


def along_each_axis(grid, shape, function):
    """Replace each line of a dict of places by ``function(line, axis)``."""
    shape = list(shape)
    for axis in range(len(shape)):
        new = {}
        for rest in places(shape[:axis] + shape[axis + 1 :]):
            line = [grid[*rest[:axis], i, *rest[axis:]] for i in range(shape[axis])]
            line = function(line, axis)
            new |= {(*rest[:axis], i, *rest[axis:]): value for i, value in enumerate(line)}
        grid, shape[axis] = new, len(line)
    return grid


def undo_vp(line, n, length):
    m = n // 2
    for k, j in product(range(n, len(line), n), range(1, m)):
        a, b = (value / math.hypot(m + j, m - j) for value in (m + j, m - j))
        line[k - j], line[k + j] = (
            a * line[k - j] + b * line[k + j],
            a * line[k + j] - b * line[k - j],
        )
    return line[:length]


def undo_cdf97(line, n, length):
    def term(place, distance):
        place %= 2 * length - 2
        place = min(place, 2 * length - 2 - place)
        factors = [*FROM_ODD] if place % 2 else [*FROM_EVEN, 0]
        return line[n * (place % 2) + place // 2] * factors[distance]

    return [sum(term(i + d, abs(d)) for d in range(-4, 5)) for i in range(length)]


def undo_level(lowest, bands, split, small, large, method):
    """``bands(b)`` gives a band as a dict of places."""
    grid = {}
    for b, corner in enumerate(places([split] * len(small))):
        band = bands(b) if b else lowest
        if b and method == 0:
            band = along_each_axis(band, small, lambda line, _: dct(line))
        for place, value in band.items():
            grid[tuple(c * n + p for c, n, p in zip(corner, small, place, strict=True))] = value
    undo = undo_cdf97 if method else undo_vp
    joined = [split * n for n in small]
    return along_each_axis(grid, joined, lambda line, axis: undo(line, small[axis], large[axis]))


def filtered(plane, first, weights, shape):
    result = dict(plane)
    for dy, dx in product(range(-2, 3), repeat=2):
        if dy or dx:
            f = [*weights[[1, 2, 4, 5, 8].index(dy * dy + dx * dx) :: 5], 0]
            rows = [min(max(y + dy, 0), shape[0] - 1) for y in range(shape[0])]
            columns = [min(max(x + dx, 0), shape[1] - 1) for x in range(shape[1])]
            for here, there in zip(places(shape), product(rows, columns), strict=True):
                d, e = plane[there] - plane[here], first[there] - first[here]
                terms = f[0] / (1 + d * d) + f[1] * 9 / (9 + d * d) + f[2] * 4 / (4 + e * e)
                result[here] += d * terms / 256
    return result


def decode_part(data, shape, count):
    fields = Fields(data)
    if len(shape) < 3:
        return decode_planes(fields, shape, count)
    across = fields.number()
    n = -(-shape[0] // across)
    planes, volumes = decode_planes(fields, shape[1:], count * across * n), []
    for first in range(0, len(planes), across * n):
        volumes.append({})
        for place in places(shape[1:]):
            line = [plane[place] for plane in planes[first : first + across * n]]
            spectrum = [c for start in range(0, len(line), n) for c in dct(line[start : start + n])]
            for z, value in enumerate(inverse_dct(undo_vp(spectrum, n, shape[0]))):
                volumes[-1][z, *place] = value
    return volumes


def decode_planes(fields, shape, count):
    method = fields.number()
    splits = [fields.number() for _ in range(fields.number())]
    is_filtered, nudges = fields.number(), fields.signed_bytes(3)
    filters = [fields.signed_bytes(15 if plane else 10) for plane in range(count * is_filtered)]
    sizes = [shape]
    for split in splits:
        sizes.append([-(-n // split) for n in sizes[-1]])

    def values(level, size):
        def nudged(k):
            return k and math.copysign(abs(k) + nudges[min(abs(k), 3) - 1] / 128, k)

        return lambda b: {p: nudged(level.get((b, *(0, *p)[-2:]), 0)) for p in places(size)}

    entropy, planes = Entropy(fields.data), []
    history = [[{}] * (len(splits) + 1)] * 2
    for number in range(count):
        entropy.seen = [0] * 3 if number == 1 else entropy.seen
        before = list(zip(history[-1], history[-2], strict=True))
        approximation, _ = entropy.level(2, 2, sizes[-1], before[0], lambda *_: 0)
        levels, plane = [approximation], values(approximation, sizes[-1])(1)
        coarser = None
        for depth in reversed(range(len(splits))):
            split, small = splits[depth], sizes[depth + 1]
            level, coarser = entropy.level(
                split ** len(shape), split, small, before[len(levels)], coarser or (lambda *_: 0)
            )
            levels.append(level)
            plane = undo_level(plane, values(level, small), split, small, sizes[depth], method)
        history.append(levels)
        planes.append(
            plane if method else along_each_axis(plane, shape, lambda line, _: inverse_dct(line))
        )
    assert entropy.read == len(entropy.data)
    if not is_filtered:
        return planes
    return [filtered(p, planes[0], f, shape) for p, f in zip(planes, filters, strict=True)]


def tiles_along(length, side, overlap):
    """For each tile, its start and the weight of each of its places."""
    starts = [0]
    while starts[-1] + side < length:
        starts.append(starts[-1] + side - overlap)
    for start in starts:
        weights = [1.0] * min(side, length - start)
        for k in range(overlap):
            weights[k] *= (k + 0.5) / overlap if start else 1
            weights[k - overlap] *= 1 - (k + 0.5) / overlap if start != starts[-1] else 1
        yield start, weights


def from_bytes(raw, kind):
    if kind == "f":
        return struct.unpack({2: "<e", 4: "<f", 8: "<d"}[len(raw)], raw)[0]
    return int.from_bytes(raw, "little", signed=kind == "i")


def amendment(data, channels, shape, kind, width):
    """For each place in a piece, its kind and then its correction or its value."""
    if not data:
        return {}
    fields = Fields(data)
    flags, raw = fields.number(), fields.packed()
    count = len(raw) // width
    values = (from_bytes(raw[i::count], kind) for i in range(count))
    entropy, odds = Entropy(fields.data), defaultdict(lambda: (2**23, 0))

    def counted(*context):
        q, n = odds[context]
        bit = entropy.bit(max(8, min(65528, q >> 8)))
        odds[context] = q + (2**24 * bit - q) // (n + 2), min(n + 1, 1022)
        return bit

    rows = [1, *shape][-2:]
    sheets = channels * math.prod(shape) // math.prod(rows)
    K, C, found = defaultdict(int), defaultdict(int), {}
    for place, (z, y, x) in zip(places([channels, *shape]), places([sheets, *rows]), strict=True):
        near = [(0, 0, -1), (0, -1, 0), (-1, 0, 0), (0, -1, -1), (0, -1, 1), (0, 0, -2)]
        further = [(0, -1, 2), (0, -2, 0), (-1, 0, 1), (-1, 1, 0)]
        k = [K[z + a, y + b, x + c] for a, b, c in near + further]
        if flags & 1 and counted("verbatim", *map(bool, k)):
            K[z, y, x] = 1 + counted("masked", k[0], k[1])
        c = [C[z + a, y + b, x + c] for a, b, c in near]
        a = 2 * sum(map(abs, c[:3])) + sum(map(abs, c[3:]))
        activity = a if a < 4 else min(a.bit_length() + 1, 15)
        if flags & 2 and not K[z, y, x] and counted("nonzero", activity):
            is_positive, e = counted("sign", clamp(c[0], 1), clamp(c[1], 1)), 0
            while e < 45 and counted("longer", activity, e):
                e += 1
            C[z, y, x] = (2**e + entropy.plain(e)) * (1 if is_positive else -1)
        found[place] = K[z, y, x], next(values) if K[z, y, x] else C[z, y, x]
    assert entropy.read == len(entropy.data)
    return found


def off_the_markers(value, markers, kind, width):
    """The value in its type, moved up from any marker."""
    if kind != "f":
        for marker in markers:
            value += value == marker
        return value
    code = {2: "<e", 4: "<f", 8: "<d"}[width]
    for marker in markers:
        if from_bytes(struct.pack(code, value), kind) == marker:
            bits = int.from_bytes(struct.pack(code, marker + 0.0), "little")
            value = from_bytes((bits + (1 if marker >= 0 else -1)).to_bytes(width, "little"), kind)
    return value


def decode(data):
    """The type's code, the shape, and the values in C order. Narrow floats are left unrounded."""
    assert data[:5] in (b"\x89VPZ\x01", b"\x89VPZ\x02")
    assert data[-4:] == struct.pack("<I", zlib.crc32(data[:-4]))
    body = Fields(Fields(data[5:]).block())
    code, roles = body.take(3).decode(), body.block().decode()
    shape, flags = [body.number() for _ in roles], body.number()
    lengths = {role: [n for n, r in zip(shape, roles, strict=True) if r == role] for role in "pcs"}
    sides, overlap, group = [body.number() for _ in lengths["s"]], body.number(), body.number()
    pages, count = math.prod(lengths["p"]), math.prod(lengths["c"]) - (flags & 1)
    low, high = (body.real(), body.real()) if flags & 2 else (-math.inf, math.inf)
    matrix = {(c, k): body.signed() / 2**14 for c, k in places([count] * 2)} if flags & 4 else None
    offsets, codes = zip(*[(body.real(), body.signed()) for _ in range(count)], strict=True)
    kind, width, limits, markers = code[1], int(code[2]), [(-math.inf, math.inf, 0)] * count, []
    if data[4] == 2:
        limits = [(body.real(), body.real(), body.real()) for _ in range(count)]
        markers = [from_bytes(body.take(width), kind) for _ in range(body.number())]
    body.packed()
    alpha = body.packed() if flags & 1 else None

    planes = defaultdict(float)
    by_axis = [list(tiles_along(*pair, overlap)) for pair in zip(lengths["s"], sides, strict=True)]
    parts, amended = list(product(range(pages), range(0, count, group), product(*by_axis))), {}
    for page, first, tile in parts if data[4] == 2 else ():
        ends = zip(tile, lengths["s"], strict=True)
        piece = [len(w) - overlap * (start + len(w) < n) for (start, w), n in ends]
        found = amendment(body.block(), min(group, count - first), piece, kind, width)
        for (c, *place), entry in found.items():
            at = [start + p for (start, _), p in zip(tile, place, strict=True)]
            amended[page, first + c, *at] = entry
    for page, first, tile in parts:
        part = decode_part(body.block(), [len(w) for _, w in tile], min(group, count - first))
        for k, plane in enumerate(part, start=first):
            for place, value in plane.items():
                at = [start + p for (start, _), p in zip(tile, place, strict=True)]
                weight = math.prod(w[p] for (_, w), p in zip(tile, place, strict=True))
                planes[page, k, *at] += weight * value * 2 ** (codes[k] / 1024)
    assert not body.data

    if kind in "iu":
        least = -(2 ** (8 * width - 1)) if kind == "i" else 0
        low, high = max(low, least), min(high, least + 2 ** (8 * width) - 1)

    def value(index):
        flat, at = (
            {"p": 0, "c": 0},
            [i for i, role in zip(index, roles, strict=True) if role == "s"],
        )
        for i, n, role in zip(index, shape, roles, strict=True):
            flat[role] = flat.get(role, 0) * n + i
        page, c = flat["p"], flat["c"]
        if c == count:
            return alpha_value(alpha, kind, width, lengths["s"], page, *at)
        is_verbatim, entry = amended.get((page, c, *at), (0, 0))
        if is_verbatim:
            return entry
        mix = {k: matrix[c, k] for k in range(count)} if matrix else {c: 1}
        found = offsets[c] + sum(m * planes[page, k, *at] for k, m in mix.items())
        found = min(max(found + entry * limits[c][2], low, limits[c][0]), high, limits[c][1])
        found = found if kind == "f" else found > 0.5 if kind == "b" else round(found)
        return off_the_markers(found, markers, kind, width)

    return code, tuple(shape), [value(index) for index in places(shape)]


def alpha_value(alpha, kind, width, shape, page, first, *rest):
    def start(row):
        flat = page
        for i, n in zip((row, *rest), shape, strict=True):
            flat = flat * n + i
        return flat * width

    starts = map(start, range(first + 1))
    bits = sum(int.from_bytes(alpha[s : s + width], "little") for s in starts) % 256**width
    return from_bytes(bits.to_bytes(width, "little"), kind)
