"""To which digit each number of a column was rounded, be it to so many decimals or to so many significant digits."""

import numpy as np

from simeq.shared.arrays import Array

_MOST_DIGITS = 12  # a number with more was not rounded
_SINGLE_DIGITS = 6  # so many survive single precision, whatever was done to the number afterwards
_FEW = 8
_SINGLE_PRECISION, _DOUBLE_PRECISION = 1.2e-7, 1e-14


def last_digits(column: Array) -> Array:
    """The unit of each value's last digit; 0 where it has none."""
    units = np.zeros(len(column))
    used = (np.abs(column) > 1e-100) & (np.abs(column) < 1e100)
    if not used.any():
        return units
    values = np.abs(column[used])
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


def _significant_digits(values: Array, decades: Array) -> Array:
    with np.errstate(over="ignore"):
        is_single = (values.astype(np.float32) == values) & (values % 1 > 0)
    mantissas, digits = values / 10.0**decades, np.full(len(values), _MOST_DIGITS + 1.0)
    for count in range(_MOST_DIGITS, 0, -1):
        scaled = mantissas * 10.0 ** (count - 1)
        precision = np.where(is_single | (count <= _SINGLE_DIGITS), _SINGLE_PRECISION, _DOUBLE_PRECISION)
        digits[np.abs(scaled - np.round(scaled)) <= precision * scaled] = count
    return digits


def _coarsest(places: Array) -> float:
    """The highest place at which more values end than the tenth that would by chance."""
    place, count = places.min(), len(places)
    while (higher := np.count_nonzero(places >= place + 1)) > 0.1 * count + 1.2 * np.sqrt(count):
        place, count = place + 1, int(higher)
    return float(place)
