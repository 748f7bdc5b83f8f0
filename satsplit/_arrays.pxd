"""The start of an array, for modules whose calls are too small to pay for typed memoryviews."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer


cdef inline void* address(object array, Py_ssize_t item_bytes) except? NULL:
    """The caller keeps the array alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* start = view.buf
    cdef bint fits = view.itemsize == item_bytes
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError("an array has the wrong type")
    return start
