"""The three papers' experiments, as numbers. Private: the public entry is `fasteeg study`."""

__all__: list[str] = []
