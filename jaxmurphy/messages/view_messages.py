"""Diagnostics that arise while a result is drawn, or while a command runs."""

from jaxmurphy._utils.diagnostic import Kind, message


@message(Kind.WARNING)
def font_lacks_letters(letters: list[str]) -> str:
    """
    >>> print(font_lacks_letters(["雨"]))
    the plot's font lacks some letters of the names. Set font.family in matplotlibrc.
    """
    return "the plot's font lacks some letters of the names. Set font.family in matplotlibrc."


@message(Kind.WARNING)
def cache_needs_filelock() -> str:
    """
    >>> print(cache_needs_filelock())
    nothing is cached, as JAX_COMPILATION_CACHE_MAX_SIZE needs: pip install filelock
    """
    return "nothing is cached, as JAX_COMPILATION_CACHE_MAX_SIZE needs: pip install filelock"
