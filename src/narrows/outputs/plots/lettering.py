"""Words and numbers in pictures. Users' names stay text, whatever they hold."""

import math
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.text import Text

from narrows.outputs.terminal import cell


def number(value: float, digits: int = 6) -> str:
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value + 0:,.{digits}g}"


def name(value: object, most: int = 28) -> str:
    text = cell(value)
    return text if len(text) <= most else text[: most - 1] + "…"


def folded(text: str, width: int, most_lines: int) -> str:
    return textwrap.fill(cell(text), width, max_lines=most_lines, placeholder=" …")


@contextmanager
def as_typed(canvas: Artist, has_all_glyphs: bool = False) -> Iterator[None]:
    """Keep the texts that are written meanwhile from being read as mathtext or TeX, and find fonts for them."""
    before = {text: text.get_text() for text in canvas.findobj(Text)}
    yield
    for text in canvas.findobj(Text):
        if text.get_text() != before.get(text, ""):
            text.set_parse_math(False)
            text.set_usetex(False)
            if not has_all_glyphs and not text.get_text().isascii():
                _find_glyphs(text)


def _find_glyphs(text: Text) -> None:
    """Add installed fonts for the characters that the text's own lacks. One that no font has is spelled out."""
    own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    families = {
        char: _family_with(char) for char in text.get_text() if char > "~" and not own.get_char_index(ord(char))
    }
    text.set_text(text.get_text().translate({ord(c): ascii(c)[1:-1] for c, found in families.items() if not found}))
    if extra := sorted({family for family in families.values() if family}):
        text.set_fontfamily([*text.get_fontfamily(), *extra])
        text.set_fontweight("normal")


@cache
def _family_with(char: str) -> str | None:
    return next((family for family, codes in _installed().items() if ord(char) in codes), None)


@cache
def _installed() -> dict[str, frozenset[int]]:
    """The characters of each family's regular font, without Matplotlib's own fonts of symbols and placeholders."""
    found = {}
    regular = {font.name for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", 400)}
    for family in sorted(regular):
        if not family.startswith(("cm", "STIX", "Last Resort")):
            with suppress(OSError, RuntimeError, ValueError):  # The font was removed, or cannot be read.
                path = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
                found[family] = frozenset(font_manager.get_font(path).get_charmap())
    return found
