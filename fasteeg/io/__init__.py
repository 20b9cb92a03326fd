"""Files to recordings, and results to files. Private: the public entry is `fasteeg.read`."""

__all__: list[str] = []
