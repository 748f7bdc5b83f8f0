"""Makes users' text safe to show. Results and their JSON keep it as it is."""


def printable(text: str) -> str:
    """Write control characters as escapes, since a terminal would obey them and XML forbids them."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
