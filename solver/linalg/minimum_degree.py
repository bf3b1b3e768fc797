"""Order the small parts that dissection leaves, by exact minimum degree on a matrix of bits."""

import numpy as np

from ..arrays import Compact1, Ints1, Ints2
from ..runtime.kernels import kernel
from . import simd

LEAF = 256  # the most nodes in a part; up to about here, minimum degree fills no more than cutting
WORDS = 8  # of 64 bits a row: room for a leaf and the separators around it, which count as degree
GONE = 1 << 30


def order_leaves(indptr: Ints1, indices: Compact1, order: Compact1, leaves: Ints2) -> None:
    """Reorder `order[start:stop]` for each row (start, stop, ...) of `leaves`."""
    bit_of = np.zeros(len(order), np.int32)
    node_of, keys = np.empty(64 * WORDS + 1, np.int32), np.empty(LEAF, np.int32)
    bits = np.empty(LEAF * WORDS, np.int64)
    _eliminate(indptr, indices, order, leaves, bit_of, node_of, keys, bits)


@kernel
def _eliminate(
    indptr: Ints1,
    indices: Compact1,
    order: Compact1,
    leaves: Ints2,
    bit_of: Compact1,
    node_of: Compact1,
    keys: Compact1,
    bits: Ints1,
) -> None:
    """`bit_of` counts from 1. A key is degree * LEAF + row, so that the least names its row."""
    indptr, indices, order = simd.pointers((indptr, indices, order))
    bit_of, node_of, keys, bits = simd.pointers((bit_of, node_of, keys, bits))
    for leaf in range(len(leaves)):
        start = leaves[leaf, 0]
        known = size = leaves[leaf, 1] - start
        for row in range(size):
            node_of[row] = order[start + row]
            bit_of[node_of[row]] = row + 1
        for word in range(size * WORDS):
            bits[word] = 0
        for row in range(size):
            node = node_of[row]
            keys[row] = min(indptr[node + 1] - indptr[node], 64 * WORDS) * LEAF + row
            for entry in range(indptr[node], indptr[node + 1]):
                other = indices[entry]
                if not bit_of[other] and known < 64 * WORDS:
                    node_of[known] = other
                    known += 1
                    bit_of[other] = known
                if bit_of[other]:
                    bit = bit_of[other] - 1
                    bits[row * WORDS + (bit >> 6)] |= 1 << (bit & 63)

        for place in range(start, start + size):
            least = np.int32(GONE)
            for row in range(size):
                least = min(least, keys[row])
            pivot = least & (LEAF - 1)
            order[place] = node_of[pivot]
            keys[pivot] = GONE
            for group in range((size + 63) >> 6):
                neighbours = bits[pivot * WORDS + group]
                while neighbours:
                    row = 64 * group + simd.lowest_bit(neighbours)
                    neighbours &= neighbours - 1
                    if row >= size or row == pivot:
                        continue
                    degree = -1
                    for word in range(WORDS):
                        bits[row * WORDS + word] |= bits[pivot * WORDS + word]
                        degree += simd.count_bits(bits[row * WORDS + word])
                    bits[row * WORDS + (pivot >> 6)] &= ~(1 << (pivot & 63))
                    keys[row] = degree * LEAF + row
        for bit in range(known):
            bit_of[node_of[bit]] = 0
