"""Derives the codebook for any oversampling factor. Words are rows of booleans: whether each sample
differs from the one before the word. Codebooks go on the air, so all sums here are exact."""

import numpy as np

# How often noise flips a sample, roughly: one beside a crossing sits at the margin, and a word's
# reference or its last sample may, depending on the neighbouring word.
_BESIDE_CROSSING, _REFERENCE, _LAST = 3, 2, 1
_SWAPS_PER_WORD = 24  # of the search for labels; four times as many save up to 5 % of bit errors


def words_of(m_rx: int) -> np.ndarray:
    """The paper's mapping. Symbol k has its zero crossing k samples before its end, or none for
    k = 0. Where their number is no power of two, words are the cheapest pairs of symbols."""
    symbols = np.arange(m_rx)[::-1] < np.arange(m_rx + 1)[:, None]
    if len(symbols).bit_count() == 1:
        return symbols
    pairs = np.array([np.append(a, b ^ a[-1]) for a in symbols for b in symbols])
    while len(pairs).bit_count() > 1:
        pairs = np.delete(pairs, _costs(pairs).argmax(), axis=0)
    # As in the paper's table, each word is the nearest to the one before it.
    distances, order = (pairs[:, None] != pairs).sum(axis=2), [0]
    while len(order) < len(pairs):
        distances[:, order[-1]] = 2 * m_rx + 1
        order.append(int(distances[order[-1]].argmin()))
    return pairs[order]


def nearest_of(words: np.ndarray) -> np.ndarray:
    """The Hamming detector: the index of the first nearest word, by the number that signs spell."""
    received = bits_of(np.arange(2 ** words.shape[1]), words.shape[1]).astype(np.float32)
    return (received @ (1 - 2 * words.T.astype(np.float32)) + words.sum(axis=1)).argmin(axis=1)


def labels_of(words: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """A row of bits for each word, chosen so that one wrong sign costs the fewest wrong bits.
    That is a Gray code where one exists. A tabu search swaps labels, starting from Gray's."""
    count, confusion = len(words), _confusion(words, nearest)
    labels = bits_of(np.arange(count) ^ np.arange(count) >> 1, count.bit_length() - 1)
    banned_until = np.where(np.tri(count), np.inf, 0)
    best, least = labels.copy(), np.inf
    for step in range(_SWAPS_PER_WORD * count if count > 4 else 0):
        ones = labels.astype(float)
        distances = ones @ (1 - ones.T) + (1 - ones) @ ones.T
        costs = confusion @ distances  # of word i, if it had the label of word j
        if (total := np.trace(costs)) < least:
            best, least = labels.copy(), total
        gains = costs - np.diag(costs)[:, None] + confusion * distances
        changes = np.where(banned_until > step, np.inf, gains + gains.T)
        i, j = divmod(int(changes.argmin()), count)
        labels[[i, j]], banned_until[i, j] = labels[[j, i]], step + count + step % 7
    best ^= best[0]  # of the equally good labellings, the first in numerical order
    return best[:, np.lexsort(best[::-1])]


def bits_of(numbers: np.ndarray, width: int) -> np.ndarray:
    """Most significant first, on a new last axis."""
    return (numbers[..., None] >> np.arange(width)[::-1] & 1).astype(np.uint8)


def _costs(words: np.ndarray) -> np.ndarray:
    """Short runs take nearly all the energy: this sums 1 / length^2 over the runs that each word
    holds, or makes with any word before or after it."""
    width = words.shape[1]
    cost = 2**30 // np.maximum(np.arange(3 * width), 1) ** 2
    crossings = np.diff(words, axis=1, prepend=False)
    head = np.where(crossings.any(axis=1), crossings.argmax(axis=1), width)
    tail = np.where(crossings.any(axis=1), crossings[:, ::-1].argmax(axis=1) + 1, width)
    inside = np.where(crossings.sum(axis=1) == 2, cost[np.abs(width - head - tail)], 0)
    joints = cost[tail[:, None] + head]
    return np.asarray(len(words) * inside + joints.sum(axis=0) + joints.sum(axis=1))


def _confusion(words: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """How often one flipped sign turns either of two words into the other."""
    count, width = words.shape
    crossings = np.diff(words, axis=1, prepend=False, append=words[:, -1:])
    weights = np.where(crossings[:, :-1] | crossings[:, 1:], _BESIDE_CROSSING, 0)
    weights[:, -1] = np.maximum(weights[:, -1], _LAST)
    places = 1 << np.arange(width)[::-1]
    received = (words @ places)[:, None] ^ np.append(places, places.sum())
    confusion = np.zeros((count, count))
    weights = np.column_stack([weights, np.full(count, _REFERENCE)])
    np.add.at(confusion, (np.arange(count)[:, None], nearest[received]), weights)
    np.fill_diagonal(confusion, 0)
    return confusion + confusion.T
