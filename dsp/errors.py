"""What can be wrong with the input of an analysis."""


class SoundError(Exception):
    """The input cannot be used. The message is one line that gives the cause."""


class BeyondEndError(SoundError):
    """A passage starts after the last sound that decodes."""
