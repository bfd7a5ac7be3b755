"""Diagnostics that arise while a result is drawn or printed."""

from jaxmurphy._utils.diagnostic import Kind, message


@message(Kind.WARNING)
def font_lacks_letters(letters: list[str]) -> str:
    """
    >>> print(font_lacks_letters(["雨"]))
    the plot's font lacks some letters of the names. Set font.family in matplotlibrc.
    """
    return "the plot's font lacks some letters of the names. Set font.family in matplotlibrc."
