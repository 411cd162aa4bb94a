"""Compare tracks by instrumentation: the sparse coding of Fujihara et al., blended with the instrument scores."""
