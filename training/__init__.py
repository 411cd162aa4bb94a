"""Scripts that rebuild the shipped models; see docs/models.md."""
