"""What can be wrong with the input of an analysis, or with its models."""


class SoundError(Exception):
    """The input cannot be used. The message is one line that gives the cause."""


class BeyondEndError(SoundError):
    """A passage starts after the last sound that decodes."""


class ModelError(Exception):
    """A model is damaged, or was made for other code. The message is one line that gives the cause."""
