"""The patterns that recognise a directive by how its line starts.

A directive is a line other than a clause that affects the count, such as the header, a weight or a projection.
`directives.py` parses them. Three checks must also recognise a directive without parsing it: the checks for a file that
is cut short, for lines after the closing `%`, and for comments that imitate a directive. Their patterns are together
here, since a new directive must be added to all three. A new directive may also need a change to `is_plain_comment` in
`_scan.pyx`, which would otherwise skip it as an ordinary comment.
"""

import re

INTEGER = re.compile(rb"[+-]?\d+")

# A table for detecting a last line that was cut short. It maps a directive's opening words to the fewest numbers that
# follow them in a complete line, including the closing 0. A final 0 alone does not prove that a line is complete,
# because the weight 0.25 can be cut to 0. The table includes the `optshow`, `exist` and `red` lines of the preprocessor
# Arjun. Arjun writes them before its `c MUST MULTIPLY BY` line, so a file that ends inside one of them has lost that
# factor.
FEWEST_NUMBERS = {
    b"c p show": 1,
    b"c p optshow": 1,
    b"c p exist": 1,
    b"c p weight": 3,
    b"c ind": 1,
    b"c red": 1,
    b"c must multiply by": 2,
    b"vp": 1,
    b"w": 3,
}
# The opening words of all the directives whose loss would change the count. A last line that is only the start of one
# of these may have been cut short.
OPENINGS = (*FEWEST_NUMBERS, b"c weights ", b"c t wmc", b"c t pmc", b"c t pwmc")

# The pattern of a line that would change the count if it were read: a clause, an XOR, a weight, a projection or a
# factor. The match includes the line break before the line.
COUNTING_LINE = re.compile(
    rb"[\r\n][ \t]*((?:[-+]?[1-9]|x[ \t]*[-+\d]|(?:w|vp)[ \t]+[-+\d]"
    rb"|c[ \t]+(?:ind|weights|must|p[ \t]+(?:show|weight))\s)[^\r\n]*)",
    re.IGNORECASE,
)

# The start of a lower-case comment that imitates a directive, whatever follows it.
LOOKALIKE_OPENING = re.compile(
    rb"c\s*(p\s+(ind|show|proj|weight)|must\s+(multiply|divide)|t\s+[a-z][\w-]*\s*$"
    rb"|(ind|show|proj\w*|weights?)[\s:=]+([\[({]|[a-z]?[-+.]?\d))"
)
# The start of a comment that resembles a directive but is known not to affect the count: an old header that was
# commented out (`c p cnf`), a hint from the preprocessor Arjun (`c p exist` or `c red`), or a line that the user has
# switched off with a second `c`.
HARMLESS_OPENING = re.compile(rb"c\s*(p\s+(cnf|dnf|wcnf|edges?|col|exist)|red|c)\b")
