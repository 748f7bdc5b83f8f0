"""Makes text from users, such as the names of files and variables, safe to display.

The escaping is done only at the moment of printing or drawing. Results and their JSON keep the text as it was given.
"""


def printable(text: str) -> str:
    """Return the text with its control characters escaped, since a terminal would obey them and XML forbids them."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
