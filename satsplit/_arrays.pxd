"""Gives Cython code a raw pointer to the data of an array, and fills an array from a pointer.

Acquiring a typed memoryview has a fixed cost, which matters for functions that are called very often on small arrays.
"""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.string cimport memcpy


cdef inline void* address(object array, Py_ssize_t item_bytes) except? NULL:
    """Return a pointer to the first item of a C-contiguous array, and check that its items have `item_bytes` bytes.

    The pointer is valid only while the caller keeps a reference to the array.
    """
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* start = view.buf
    cdef bint fits = view.itemsize == item_bytes
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError("an array has the wrong type")
    return start


cdef inline object filled(object array, const void* source):
    """Fill a C-contiguous array from the memory at `source`, and return the array."""
    if array.nbytes:
        memcpy(address(array, array.itemsize), source, array.nbytes)
    return array
