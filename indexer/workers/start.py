"""Start the kind of workers that was asked for."""

from ..errors import IndexerError
from .base import Workers
from .local import LocalWorkers


def start_workers(jobs: int | None, scheduler: str | None) -> Workers:
    """Return `jobs` processes here, by default one a core, or the workers of a Dask cluster."""
    if jobs is not None and (jobs < 1 or scheduler):
        raise IndexerError(
            "the number of jobs must be 1 or more, and is not for a cluster; leave it out to use all cores"
        )
    if scheduler:
        from .cluster import ClusterWorkers

        return ClusterWorkers(scheduler)
    return LocalWorkers(jobs)
