# cython: boundscheck=False, wraparound=False
"""The tokenizer: packs clause lines at once, and hands every other line that may matter to Python."""

from libc.stdint cimport int32_t, int64_t

import numpy as np


cdef inline bint is_blank(unsigned char c) noexcept nogil:
    return c == 32 or c == 9 or c == 11 or c == 12 or c == 26  # 26 ends DOS files


cdef inline bint is_break(unsigned char c) noexcept nogil:
    return c == 10 or c == 13


cdef inline bint is_digit(unsigned char c) noexcept nogil:
    return 48 <= c <= 57


cdef class Scan:
    """Reads until `%`, the end, or the first token that is no literal within `max_variable`.

    With `by_line`, the end of a line also ends its clause.
    """

    cdef readonly object literals, starts
    cdef readonly list others  # line number, text, clauses before it, and whether one was open
    cdef readonly object fault  # None, or the line number, the token and its line
    cdef readonly object trailer  # None, or the line number of `%` and the text after it
    cdef readonly Py_ssize_t clause_lines, open_lines, first_open_line, inner_zeros, highest

    def __init__(self, bytes data, int64_t max_variable, int64_t max_clauses, bint by_line=False):
        cdef const unsigned char* text = data  # ends with a NUL, so looking one byte ahead is safe
        cdef Py_ssize_t size = len(data), at = 0, line = 0, begin, token, end
        cdef Py_ssize_t used = 0, clauses = 0
        cdef int64_t value
        cdef bint negative, first
        # A token takes two bytes. Pages that are never written cost nothing.
        literal_array = np.empty(size // 2 + 1, np.int32)
        start_array = np.empty(min(size // 2, max_clauses) + 3, np.int64)
        cdef int32_t[::1] literals = literal_array
        cdef int64_t[::1] starts = start_array
        starts[0] = 0
        self.others = []

        while at < size and clauses <= max_clauses and self.fault is None:
            line += 1
            while is_blank(text[at]):
                at += 1
            begin = end = at
            while end < size and not is_break(text[end]):
                end += 1
            if begin == end:
                pass
            elif text[at] == b"%":
                self.trailer = (line, data[end:])
                break
            elif not (is_digit(text[at]) or text[at] == b"-" or text[at] == b"+"):
                if not is_plain_comment(text + at, text + end - 1):
                    self.others.append((line, data[begin:end], clauses, used > starts[clauses]))
            else:
                first = True
                while at < end and clauses <= max_clauses:
                    token = at
                    negative = text[at] == b"-"
                    at += negative or text[at] == b"+"
                    value = 0 if is_digit(text[at]) else max_variable + 1
                    while is_digit(text[at]) and value <= max_variable:
                        value = 10 * value + text[at] - 48
                        at += 1
                    if value > max_variable or (at < end and not is_blank(text[at])) or (negative and not value):
                        self.fault = (line, data[token:end].split()[0], data[begin:end])
                        break
                    while is_blank(text[at]):
                        at += 1
                    if value:
                        literals[used] = <int32_t>(-value if negative else value)
                        used += 1
                        self.highest = max(self.highest, value)
                    else:
                        self.inner_zeros += at < end or (first and used > starts[clauses])
                        clauses += 1
                        starts[clauses] = used
                    first = False
                self.clause_lines += 1
                if used > starts[clauses]:
                    self.open_lines += 1
                    self.first_open_line = self.first_open_line or line
                    if by_line:
                        clauses += 1
                        starts[clauses] = used
            at = end + 1 + (text[end] == 13 and text[end + 1] == 10)

        if used > starts[clauses]:
            clauses += 1
            starts[clauses] = used
        self.literals = literal_array[:used].copy()
        self.starts = start_array[:clauses + 1].copy()


cdef bint is_plain_comment(const unsigned char* text, const unsigned char* last) noexcept nogil:
    """False for all that may be a directive, known or not: by its first letter, or as a word and then numbers."""
    if text[0] | 32 != b"c":
        return False
    text += 1
    while is_blank(text[0]):
        text += 1
    cdef unsigned char letter = text[0] | 32
    if not b"a" <= letter <= b"z":
        return True
    while is_blank(last[0]):
        last -= 1
    return letter not in b"ipstmw" and not is_digit(last[0])
