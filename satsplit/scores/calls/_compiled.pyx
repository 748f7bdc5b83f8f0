# cython: boundscheck=False, wraparound=False
"""Calls a compiled score on each row of an array, without the GIL.

The score is a C function that the user has wrapped in a `scipy.LowLevelCallable`. That wrapper holds a capsule, whose
pointer is the function and whose context is the user's data.
"""

from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer

ctypedef double (*plain_score)(int, double *) noexcept nogil
ctypedef double (*score_with_data)(int, double *, void *) noexcept nogil


def score_rows(capsule, bint takes_data, double[:, ::1] points, double[::1] scores):
    """Write the score of each row of `points` into `scores`.

    `takes_data` says whether the C function has a last `void *` argument for the user's data.
    """
    cdef void *function = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
    cdef void *data = PyCapsule_GetContext(capsule)
    cdef int width = <int>points.shape[1]
    cdef Py_ssize_t row
    with nogil:
        for row in range(points.shape[0]):
            if takes_data:
                scores[row] = (<score_with_data>function)(width, &points[row, 0], data)
            else:
                scores[row] = (<plain_score>function)(width, &points[row, 0])
