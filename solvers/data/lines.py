"""Walk through a long text without splitting all of it at once."""

from collections.abc import Callable, Iterator

Report = Callable[[str], None]

# In characters. A piece that a library's parser rejects is read again slowly, so pieces bound that cost.
PIECE = 1 << 21


def lines(text: str, start: int = 0, number: int = 1) -> Iterator[tuple[int, str]]:
    """Each line from `start` on, with its number."""
    while start < len(text):
        end = line_end(text, start)
        yield number, text[start:end]
        start, number = end + 1, number + 1


def pieces(text: str, report: Report, start: int = 0, number: int = 1) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first."""
    while start < len(text):
        end = line_end(text, start + PIECE) + 1
        piece = text[start:end]
        yield number, piece
        start, number = end, number + piece.count("\n")
        if start < len(text):
            report(f"reading: {start / len(text):.0%}")


def line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end
