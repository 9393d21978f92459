"""The BLAS and LAPACK routines of the kernel, called without the interpreter lock.

SciPy's Python wrappers hold the lock, which would leave threads over blocks nothing to gain. Its Cython interface
exports the same routines as C pointers, and ctypes releases the lock around a call.

Blocks are C-ordered, a term to a row: Fortran's rows × terms.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np

from simeq.shared.arrays import Array

_PANEL = 32  # columns in each block reflector

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _routine(name: str, n_arguments: int) -> Any:
    from scipy.linalg import cython_blas, cython_lapack

    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * n_arguments)(_capsule_pointer(capsule, _capsule_name(capsule)))


def _by_reference(value: bytes | int | float | Array) -> Any:
    if isinstance(value, np.ndarray):
        return value.ctypes.data
    if isinstance(value, bytes):
        return value
    return ctypes.byref(ctypes.c_int(value) if isinstance(value, int) else ctypes.c_double(value))


def _call(name: str, *arguments: bytes | int | float | Array) -> None:
    _routine(name, len(arguments))(*map(_by_reference, arguments))


def _leading_dimension(block: Array) -> int:
    if block.dtype != np.float64 or (block.shape[1] > 1 and block.strides[1] != block.itemsize):
        raise TypeError("a block holds float64, contiguous along its rows")
    return max(block.strides[0] // block.itemsize, block.shape[1])


def multiply_triangular(block: Array, upper: Array) -> None:
    """A ← A U, in place."""
    width, rows = block.shape
    _call(
        "dtrmm", b"R", b"U", b"N", b"N", rows, width, 1.0,
        np.asfortranarray(upper), width, block, _leading_dimension(block),
    )  # fmt: skip


def householder_update(factor: Array, block: Array, is_triangular: bool = False) -> None:
    """R ← the triangular factor of R stacked on A, in place. R is Fortran-ordered; A is destroyed."""
    width, rows = block.shape
    panel = min(_PANEL if width > 64 else 8, width)
    reflectors, scratch = np.empty((2, panel * width))
    _call(
        "dtpqrt", rows, width, rows * is_triangular, panel, factor, width,
        block, _leading_dimension(block), reflectors, panel, scratch, 0,
    )  # fmt: skip
