"""Times as people read them."""


def clock(seconds: float) -> str:
    """Write a time as "1:30" or "1:02:03"."""
    minutes, second = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes}:{second:02}"
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}"
