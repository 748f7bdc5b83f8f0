# cython: boundscheck=False, wraparound=False
"""The DIMACS tokenizer, which reads clause lines straight into arrays and leaves the few other lines to Python.

It makes one pass over the text and raises no error of its own. Instead it records how the clauses were laid out and why
it stopped, and `parse.py` decides from that what to repair or refuse. A directive is a line other than a clause that
affects the count, such as the header, a weight or a linear constraint.
"""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport strcspn

import numpy as np

cdef enum:
    # The minimum charge, in bytes, for one directive line against the limit `max_directive_bytes`. A shorter line is
    # charged as if it had this length, because Python takes about as long to read it.
    SHORTEST_DIRECTIVE = 24
    # The most bytes of an invalid token that are copied for the error message. The copy is limited because
    # the token may be the whole file.
    KEPT_BYTES = 1 << 20


cdef inline bint is_blank(unsigned char c) noexcept nogil:
    # These are space, tab, vertical tab, form feed, and the Ctrl-Z that ends some DOS files.
    return c == 32 or c == 9 or c == 11 or c == 12 or c == 26


cdef inline bint is_break(unsigned char c) noexcept nogil:
    return c == 10 or c == 13


cdef inline bint is_digit(unsigned char c) noexcept nogil:
    return 48 <= c <= 57


cdef class Scan:
    """The clauses of a DIMACS text, the positions of its possible directives, and statistics on its layout.

    The constructor reads up to the end of the text, a line that starts with `%`, or the first token in a clause line
    that is not a literal within `max_variable`. It also stops as soon as it exceeds `max_clauses`, `max_literals` or
    `max_directive_bytes`. With `by_line`, the end of a line ends a clause even without a 0. With `named`, comments that
    may name a variable are included in `directive_lines`.
    """

    # The clauses, as two flat arrays in which clause i is `literals[starts[i]:starts[i + 1]]`.
    cdef readonly object literals, starts
    # The highest variable in any clause.
    cdef readonly Py_ssize_t highest
    # The number of the line at which the scan stopped.
    cdef readonly Py_ssize_t last_line
    # If an invalid token stopped the scan, its line number and the token. Otherwise this is None.
    cdef readonly object bad_token
    # If a line that starts with `%` stopped the scan, a tuple of its line number and all the text after that line.
    # Otherwise this is None.
    cdef readonly object trailer
    # The total length of the possible directives, each counted as at least `SHORTEST_DIRECTIVE` bytes.
    cdef readonly Py_ssize_t directive_bytes
    # The number of lines that hold literals or zeros.
    cdef readonly Py_ssize_t clause_lines
    # The number of clause lines that do not end with a 0, and the line number of the first.
    cdef readonly Py_ssize_t unterminated_lines, first_unterminated_line
    # The number of clause-ending zeros that are followed by more tokens on their line, or that start a line and end a
    # clause from an earlier line. Any such zero shows that the file is not laid out as one clause per line.
    cdef readonly Py_ssize_t inner_zeros
    # The number of lines that add literals to a clause which began on an earlier line.
    cdef readonly Py_ssize_t continued_lines
    # This is true if the last clause lacks its 0.
    cdef readonly bint ends_unterminated
    cdef bytes data
    # A table of shape (possible directives, 4). Each row has a line's number, its start and end offsets in `data`, and
    # its position among the clauses. That position is `2 * (clauses finished before the line)`, plus 1 if the line
    # interrupts a clause.
    cdef int64_t[:, ::1] directive_table

    def __init__(self, bytes data, int64_t max_variable, int64_t max_clauses, int64_t max_literals,
                 int64_t max_directive_bytes, bint by_line=False, bint named=False):
        # A bytes object ends with a NUL, so it is safe to look one byte past the text.
        cdef const unsigned char* text = data
        cdef Py_ssize_t size = len(data), at = 0, line = 0, begin, token, end
        cdef Py_ssize_t used = 0, clauses = 0, directives = 0
        # The position of the next byte that may start a relation, and so make its line a linear constraint. A NUL byte
        # counts too, since it ends the search, and its line is then refused as a directive.
        cdef Py_ssize_t relation = -1
        cdef int64_t value
        cdef bint negative, first
        # Allocate the arrays for the most tokens that the text could hold, which is one for every two bytes, or for the
        # limits if those are lower. This is cheap, because memory pages that are never written cost nothing.
        literal_array = np.empty(min(size // 2, max_literals) + 1, np.int32)
        start_array = np.empty(min(size // 2, max_clauses) + 3, np.int64)
        cdef int32_t[::1] literals = literal_array
        cdef int64_t[::1] starts = start_array
        starts[0] = 0
        self.data = data
        self.directive_table = np.empty((64, 4), np.int64)

        while at < size and clauses <= max_clauses and used <= max_literals and self.bad_token is None:
            line += 1
            while is_blank(text[at]):
                at += 1
            begin = end = at
            while end < size and not is_break(text[end]):
                end += 1
            if relation < begin:
                relation = begin + strcspn(<const char*>text + begin, b"<=>")
            if begin == end:
                pass
            elif text[at] == b"%":
                self.trailer = (line, data[end:])
                break
            elif not (is_digit(text[at]) or text[at] == b"-" or text[at] == b"+") or begin <= relation < end:
                if not is_plain_comment(text + at, text + end - 1, named):
                    self.directive_bytes += max(end - begin, SHORTEST_DIRECTIVE)
                    if self.directive_bytes > max_directive_bytes:
                        break
                    self.add_directive_line(directives, line, begin, end, 2 * clauses + (used > starts[clauses]))
                    directives += 1
            else:
                first = True
                while at < end and clauses <= max_clauses and used <= max_literals:
                    token = at
                    negative = text[at] == b"-"
                    at += negative or text[at] == b"+"
                    # If no digit follows, set a value that is out of range, so that the token is refused below.
                    value = 0 if is_digit(text[at]) else max_variable + 1
                    while is_digit(text[at]) and value <= max_variable:
                        value = 10 * value + text[at] - 48
                        at += 1
                    if value > max_variable or (at < end and not is_blank(text[at])) or (negative and not value):
                        self.bad_token = (line, data[token:min(end, token + KEPT_BYTES)].split()[0])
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
                    self.unterminated_lines += 1
                    self.first_unterminated_line = self.first_unterminated_line or line
                    if by_line:
                        clauses += 1
                        starts[clauses] = used
            at = end + 1 + (text[end] == 13 and text[end + 1] == 10)

        self.ends_unterminated = used > starts[clauses]
        if self.ends_unterminated:
            clauses += 1
            starts[clauses] = used
        self.directive_table = self.directive_table[:directives]
        self.last_line = line
        # Release the views and shrink the arrays in place, which avoids a second copy of the clauses.
        literals = None
        starts = None
        literal_array.resize(used, refcheck=False)
        start_array.resize(clauses + 1, refcheck=False)
        self.literals, self.starts = literal_array, start_array

    cdef add_directive_line(self, Py_ssize_t index, int64_t line, int64_t begin, int64_t end, int64_t position):
        """Write row `index` of `directive_table`, doubling the table first if it is full."""
        if index == self.directive_table.shape[0]:
            self.directive_table = np.concatenate((self.directive_table, self.directive_table))
        cdef int64_t* row = &self.directive_table[index, 0]
        row[0], row[1], row[2], row[3] = line, begin, end, position

    def directive_lines(self):
        """Yield each line that may be a directive, in order.

        Each item has the line's number, its text, the number of clauses that were finished before it, and whether it
        interrupts a clause.
        """
        cdef int64_t* row
        for index in range(self.directive_table.shape[0]):
            row = &self.directive_table[index, 0]
            yield row[0], self.data[row[1]:row[2]], row[3] // 2, row[3] % 2 == 1


cdef bint is_plain_comment(const unsigned char* text, const unsigned char* last, bint named) noexcept nogil:
    """Return whether the line from `text` to `last`, inclusive, is an ordinary comment that can be skipped.

    The answer is False for a line that does not start with `c`, and for a comment that may be a directive or a mistyped
    one. A comment may be so if the word after the `c` starts with one of the letters that directive keywords start with
    (i, p, s, t, m, w), or if the comment starts with a word and ends with a digit. With `named`, a comment that starts
    with a number or with "v" is not skipped either, since it may name a variable.
    """
    # Setting bit 5 converts an ASCII letter to lower case.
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
