"""What can stop an indexing job."""


class IndexerError(Exception):
    """The job cannot go on. The message is one line with the cause and the remedy."""


class WorkerLostError(Exception):
    """A worker died, or was ended for making no progress, in the middle of a task."""
