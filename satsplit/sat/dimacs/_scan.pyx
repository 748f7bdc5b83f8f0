# cython: boundscheck=False, wraparound=False
"""The tokenizer: packs clause lines at once, and hands every other line that may matter to Python."""

from libc.stdint cimport int32_t, int64_t

import numpy as np

cdef enum:
    SHORTEST_OTHER = 24  # bytes. A shorter line takes Python as long
    QUOTED = 1 << 20  # bytes of a faulty line that are kept


cdef inline bint is_blank(unsigned char c) noexcept nogil:
    return c == 32 or c == 9 or c == 11 or c == 12 or c == 26  # 26 ends DOS files


cdef inline bint is_break(unsigned char c) noexcept nogil:
    return c == 10 or c == 13


cdef inline bint is_digit(unsigned char c) noexcept nogil:
    return 48 <= c <= 57


cdef class Scan:
    """Reads until `%`, the end, or the first token that is no literal within `max_variable`.

    It also stops once it is past one of the other limits. With `by_line`, the end of a line ends its clause too.
    With `named`, comments that may name a variable are among the `others`.
    """

    cdef readonly object literals, starts
    cdef readonly Py_ssize_t other_bytes, last_line  # a short line counts as `SHORTEST_OTHER` bytes
    cdef bytes data
    cdef int64_t[:, ::1] other_places  # line number, begin, end, and twice the clauses before it, plus one if open
    cdef readonly object fault  # None, or the line number, the token and its line
    cdef readonly object trailer  # None, or the line number of `%` and the text after it
    cdef readonly Py_ssize_t clause_lines, open_lines, first_open_line, inner_zeros, highest
    cdef readonly Py_ssize_t continued_lines  # those that add literals to a clause from the line before
    cdef readonly bint ends_open  # the last clause lacks its 0

    def __init__(self, bytes data, int64_t max_variable, int64_t max_clauses, int64_t max_literals,
                 int64_t max_other_bytes, bint by_line=False, bint named=False):
        cdef const unsigned char* text = data  # ends with a NUL, so looking one byte ahead is safe
        cdef Py_ssize_t size = len(data), at = 0, line = 0, begin, token, end
        cdef Py_ssize_t used = 0, clauses = 0, others = 0
        cdef int64_t value
        cdef bint negative, first
        # A token takes two bytes. Pages that are never written cost nothing.
        literal_array = np.empty(min(size // 2, max_literals) + 1, np.int32)
        start_array = np.empty(min(size // 2, max_clauses) + 3, np.int64)
        cdef int32_t[::1] literals = literal_array
        cdef int64_t[::1] starts = start_array
        starts[0] = 0
        self.data, self.other_places = data, np.empty((64, 4), np.int64)

        while at < size and clauses <= max_clauses and used <= max_literals and self.fault is None:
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
                if not is_plain_comment(text + at, text + end - 1, named):
                    self.other_bytes += max(end - begin, SHORTEST_OTHER)
                    if self.other_bytes > max_other_bytes:
                        break
                    self.note_other(others, line, begin, end, 2 * clauses + (used > starts[clauses]))
                    others += 1
            else:
                first = True
                while at < end and clauses <= max_clauses and used <= max_literals:
                    token = at
                    negative = text[at] == b"-"
                    at += negative or text[at] == b"+"
                    value = 0 if is_digit(text[at]) else max_variable + 1
                    while is_digit(text[at]) and value <= max_variable:
                        value = 10 * value + text[at] - 48
                        at += 1
                    if value > max_variable or (at < end and not is_blank(text[at])) or (negative and not value):
                        self.fault = (line, data[token:min(end, token + QUOTED)].split()[0],
                                      data[begin:min(end, begin + QUOTED)])
                        break
                    while is_blank(text[at]):
                        at += 1
                    if value:
                        self.continued_lines += first and used > starts[clauses]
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

        self.ends_open = used > starts[clauses]
        if self.ends_open:
            clauses += 1
            starts[clauses] = used
        self.other_places, self.last_line = self.other_places[:others], line
        # Shrinking in place needs no second copy.
        literals = None
        starts = None
        literal_array.resize(used, refcheck=False)
        start_array.resize(clauses + 1, refcheck=False)
        self.literals, self.starts = literal_array, start_array

    cdef note_other(self, Py_ssize_t index, int64_t line, int64_t begin, int64_t end, int64_t position):
        if index == self.other_places.shape[0]:
            self.other_places = np.concatenate((self.other_places, self.other_places))
        cdef int64_t* place = &self.other_places[index, 0]
        place[0], place[1], place[2], place[3] = line, begin, end, position

    def others(self):
        """Each line's number, its text, the clauses before it, and whether one was open."""
        cdef int64_t* place
        for index in range(self.other_places.shape[0]):
            place = &self.other_places[index, 0]
            yield place[0], self.data[place[1]:place[2]], place[3] // 2, place[3] % 2 == 1


cdef bint is_plain_comment(const unsigned char* text, const unsigned char* last, bint named) noexcept nogil:
    """False for all that may be a directive, known or not: by its first letter, or as a word and then numbers."""
    if text[0] | 32 != b"c":
        return False
    text += 1
    while is_blank(text[0]):
        text += 1
    cdef unsigned char letter = text[0] | 32
    if not b"a" <= letter <= b"z":
        return not (named and is_digit(text[0]))
    while is_blank(last[0]):
        last -= 1
    return letter not in b"ipstmw" and not (named and letter == b"v") and not is_digit(last[0])
