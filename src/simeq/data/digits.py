"""To which digit each number of a column was rounded, be it to so many decimals or to so many significant digits."""

import numpy as np

from simeq.shared.arrays import Array

_MOST_DIGITS = 12  # a number with more was not rounded
_SINGLE_DIGITS = 6  # so many survive single precision, whatever was done to the number afterwards
_FEW, _PROBED = 8, 64
_SINGLE_PRECISION, _DOUBLE_PRECISION = 1.2e-7, 1e-14


def last_digits(column: Array) -> Array:
    """The unit of each value's last digit; 0 where it has none."""
    units = np.zeros(len(column))
    used = (np.abs(column) > 1e-100) & (np.abs(column) < 1e100)
    values = np.abs(column[used])
    if not len(values) or _is_unrounded(values):
        return units
    decades = np.floor(np.log10(values))
    digits = _significant_digits(values, decades)
    places = decades + 1 - digits
    usual_place, usual_digits = np.median(places), np.median(digits)
    for decade in np.unique(decades):
        group = decades == decade
        coarsest = _coarsest(places[group])
        if np.count_nonzero(group) < _FEW:  # a lone 1000 among numbers like 912.37 has only lost its zeros
            coarsest = min(coarsest, max(usual_place, decade + 1 - usual_digits))
        places[group] = np.minimum(places[group], coarsest)
    units[used] = np.where(digits > _MOST_DIGITS, 0, 10.0**places)
    units[column == 0] = units[used].min()
    return units


def _is_unrounded(values: Array) -> bool:
    """Judged on a few, of which a tenth seem to have six digits by chance."""
    if len(values) < _PROBED:
        return False
    few = values[:: len(values) // _PROBED]
    return bool(np.mean(_significant_digits(few, np.floor(np.log10(few))) <= _MOST_DIGITS) < 0.3)


def _significant_digits(values: Array, decades: Array) -> Array:
    with np.errstate(over="ignore"):
        is_single = (values.astype(np.float32) == values) & (values % 1 > 0)
    counts = np.arange(1, _MOST_DIGITS + 1)[:, None]
    scaled = values / 10.0**decades * 10.0 ** (counts - 1)
    precision = np.where(is_single | (counts <= _SINGLE_DIGITS), _SINGLE_PRECISION, _DOUBLE_PRECISION)
    return np.where(np.abs(scaled - np.round(scaled)) <= precision * scaled, counts, _MOST_DIGITS + 1.0).min(axis=0)


def _coarsest(places: Array) -> float:
    """The highest place at which more values end than the tenth that would by chance."""
    place, count = places.min(), len(places)
    while (higher := np.count_nonzero(places >= place + 1)) > 0.1 * count + 1.2 * np.sqrt(count):
        place, count = place + 1, int(higher)
    return float(place)
