def read_only(array):
    """Lock `array`, so that a write fails where it happens and not in some later test."""
    array.flags.writeable = False
    return array
