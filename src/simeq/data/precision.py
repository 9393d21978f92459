"""Numbers at the precision in which they were stored. In single precision, 0.2 is 0.200000003."""

import numpy as np

from simeq.shared.arrays import Array

_FLOATS = {16: np.float16, 32: np.float32}


def at_precision(values: Array, bits: Array | int) -> Array:
    """What floats of that many bits hold for the values. One beyond their range stays as it is."""
    result = values
    for size, kind in _FLOATS.items():
        if np.any(bits == size):
            with np.errstate(over="ignore", under="ignore"):
                rounded = values.astype(kind).astype(np.float64)
            result = np.where((bits == size) & np.isfinite(rounded) & (rounded != 0), rounded, result)
    return result


def shortest(values: Array, bits: int) -> Array:
    """The shortest decimals that would be stored as these values. Whole numbers keep all their digits."""
    stored = at_precision(values, bits)
    fractional = np.isfinite(stored) & (stored != np.round(stored))
    if bits not in _FLOATS or not fractional.any():
        return stored
    found, codes = np.unique(stored[fractional], return_inverse=True)
    decimals = stored.copy()
    decimals[fractional] = found.astype(_FLOATS[bits]).astype(str).astype(np.float64)[codes]
    return decimals


def restored(values: Array, bits: int, originals: Array) -> Array:
    """Each value as the one of the distinct `originals` that would be stored as it, or else as its shortest decimal."""
    decimals = shortest(values, bits)
    stored, first, counts = np.unique(at_precision(originals, bits), return_index=True, return_counts=True)
    if not len(stored):
        return decimals
    places = np.searchsorted(stored, values).clip(max=len(stored) - 1)
    return np.where((stored[places] == values) & (counts[places] == 1), originals[first[places]], decimals)
