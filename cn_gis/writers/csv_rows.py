"""The rows of a long CSV file, by a kernel: Python's own formatting would outlast the overlay."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from cn_gis.jit import inlined, loop
from cn_gis.spatial.workers import in_order

Bytes = NDArray[np.uint8]
#: Numbers; or for each row a place among texts. Each is broadcast to the table's shape.
CsvColumn = NDArray[np.float64] | tuple[NDArray[np.intp], list[str]]

_ROWS_AT_A_TIME, _THREADS = 25_000, 2
_DIGITS, _LONGEST_NUMBER = 10, 18
_POWERS = 10.0 ** np.arange(200)
_COMMA, _NEWLINE, _MINUS, _PLUS, _POINT, _ZERO, _E, _I, _N, _F = b",\n-+.0einf"


def csv_rows(columns: Sequence[CsvColumn], shape: tuple[int, int]) -> Iterator[memoryview]:
    """UTF-8, with numbers as ``%.10g`` writes them and nothing for NaN."""
    words = [[t.encode() for t in c[1]] if isinstance(c, tuple) else [] for c in columns]
    sizes = np.array([len(texts) for texts in words])
    starts = np.cumsum([0, *(len(text) for texts in words for text in texts)])
    letters = np.frombuffer(b"".join(text for texts in words for text in texts), np.uint8)
    longest = sum(max(map(len, texts), default=_LONGEST_NUMBER) + 1 for texts in words)
    values = [np.broadcast_to(c[0] if isinstance(c, tuple) else c, shape) for c in columns]
    step = max(min(_ROWS_AT_A_TIME, (16 << 20) // longest) // shape[1], 1)

    def part(first: int) -> memoryview:
        cells = np.array([column[first : first + step] for column in values], np.float64)
        cells = cells.reshape(len(values), -1)
        out = np.empty(longest * cells.shape[1], np.uint8)
        return out[: _fill(cells, sizes, np.cumsum(sizes) - sizes, starts, letters, out)].data

    with ThreadPoolExecutor(_THREADS) as pool:
        yield from in_order((pool.submit(part, at) for at in range(0, shape[0], step)), 4)


@loop
def _fill(
    cells: NDArray[np.float64],
    sizes: NDArray[np.int64],
    firsts: NDArray[np.int64],
    starts: NDArray[np.int64],
    letters: Bytes,
    out: Bytes,
) -> int:
    at = 0
    for row in range(cells.shape[1]):
        for col in range(len(sizes)):
            value = cells[col, row]
            if sizes[col]:
                text = firsts[col] + int(value)
                for i in range(starts[text], starts[text + 1]):
                    out[np.uint64(at)] = letters[np.uint64(i)]
                    at += 1
            elif not math.isnan(value):
                at = _number(value, out, at)
            out[at] = _COMMA
            at += 1
        out[at - 1] = _NEWLINE
    return at


@inlined
def _scaled(value: float, power: int) -> int:
    """The value times ten to the power, rounded. Two steps reach the ends of the range."""
    for step in (power // 2, power - power // 2) if abs(power) > 22 else (power, 0):
        value = value * _POWERS[step] if step >= 0 else value / _POWERS[-step]
    return int(np.rint(value))


@inlined
def _digits(whole: int, count: int, out: Bytes, at: int) -> int:
    rest = np.uint64(whole)
    for i in range(count - 1, -1, -1):
        out[np.uint64(at + i)] = np.uint64(_ZERO) + rest % np.uint64(10)
        rest //= np.uint64(10)
    return at + count


@inlined
def _without_zeros(whole: int, count: int, least: int, zeros: int, ten: int) -> tuple[int, int]:
    while count - zeros >= least and np.uint64(whole) % np.uint64(ten) == 0:
        whole, count = int(np.uint64(whole) // np.uint64(ten)), count - zeros
    return whole, count


@inlined
def _number(value: float, out: Bytes, at: int) -> int:
    if math.copysign(1.0, value) < 0:
        out[at] = _MINUS
        at, value = at + 1, -value
    if value == 0:
        return _digits(0, 1, out, at)
    if math.isinf(value):
        out[at], out[at + 1], out[at + 2] = _I, _N, _F
        return at + 3
    power = 0 if 1 <= value < 1e10 else int(np.floor(math.log10(value)))
    while 0 <= power < _DIGITS and value >= _POWERS[power + 1]:  # sooner than a logarithm
        power += 1
    whole, count = _scaled(value, _DIGITS - 1 - power), _DIGITS
    if whole >= 10**_DIGITS:
        whole, power = whole // 10, power + 1
    plain = -4 <= power < _DIGITS
    before = power + 1 if plain else 1
    whole, count = _without_zeros(whole, count, max(before, 1), 4, 10_000)
    whole, count = _without_zeros(whole, count, max(before, 1), 1, 10)
    if before <= 0:
        count, before = count - before + 1, 1
    if count > before:
        # Written one place to the right, the digits before the point are then moved back.
        _digits(whole, count, out, at + 1)
        for i in range(before):
            out[np.uint64(at + i)] = out[np.uint64(at + i + 1)]
        out[at + before] = _POINT
        at += count + 1
    else:
        at = _digits(whole, count, out, at)
    if not plain:
        out[at], out[at + 1] = _E, _MINUS if power < 0 else _PLUS
        at = _digits(abs(power), 3 if abs(power) > 99 else 2, out, at + 2)
    return at
