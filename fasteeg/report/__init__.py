"""Figures and HTML pages. Private: the public entry is the command line."""

__all__: list[str] = []
