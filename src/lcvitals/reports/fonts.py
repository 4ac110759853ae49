"""Users' names in a plot: in a font that has their letters, where the computer has one."""

import itertools
from functools import cache
from typing import Any

# Those that come with Windows, macOS and Linux, for Chinese, Japanese and Korean and then for other scripts.
_FALLBACKS = (
    "Microsoft YaHei",
    "Microsoft JhengHei",
    "Yu Gothic",
    "Meiryo",
    "MS Gothic",
    "Malgun Gothic",
    "SimSun",
    "PingFang SC",
    "Hiragino Sans",
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "WenQuanYi Zen Hei",
    "IPAGothic",
    "Arial Unicode MS",
    "Nirmala UI",
    "Leelawadee UI",
)
_USUAL = "DejaVu Sans"


@cache
def _letters(family: str) -> frozenset[int]:
    from matplotlib import font_manager

    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
        return frozenset(font_manager.get_font(path).get_charmap())
    except (ValueError, OSError, RuntimeError):
        return frozenset()


def writable(text: str) -> tuple[str, dict[str, Any]]:
    """The text, and matplotlib's keywords for it. Letters that no font has become an ellipsis, not empty boxes."""
    text = " ".join(text.split("\n")).replace("\t", " ")
    families, lacking = [_USUAL], {ord(letter) for letter in text} - _letters(_USUAL)
    for family in _FALLBACKS:
        if lacking and lacking & _letters(family):
            families.append(family)
            lacking -= _letters(family)
    runs = itertools.groupby(text, lambda letter: ord(letter) in lacking)
    shown = "".join("…" if is_lacking else "".join(letters) for is_lacking, letters in runs)
    # A dollar sign in a name must not start a formula.
    return shown, {"family": families, "parse_math": False}
