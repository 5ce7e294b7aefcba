"""Fonts for names in scripts that matplotlib's own lacks, such as Chinese."""

from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text


def add_fallback_fonts(figure: Figure) -> str:
    """Lets the figure's texts use any installed font. Returns the characters that none has."""
    texts = figure.findobj(Text)
    missing = {letter for text in texts for letter in text.get_text() if letter.isprintable()}
    missing -= _letters_in(font_manager.findfont(font_manager.FontProperties()))
    families = []
    for file in _installed() if missing else ():
        with suppress(OSError, RuntimeError):  # broken, or made of bitmaps
            family = font_manager.get_font(file).family_name
            # That one has a box for every character.
            if "Last Resort" not in family and (found := missing & _letters_in(file)):
                font_manager.fontManager.addfont(file)
                families.append(family)
                missing -= found
    for text in texts if families else ():
        text.set_fontfamily([*text.get_fontfamily(), *families])
    return "".join(sorted(missing))


def _installed() -> list[str]:
    """Matplotlib's list leaves out what was installed after its first use."""
    regular = (
        font for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", 400)
    )
    return [*sorted(font.fname for font in regular), *sorted(font_manager.findSystemFonts())]


def _letters_in(file: str) -> set[str]:
    return set(map(chr, font_manager.get_font(file).get_charmap()))
