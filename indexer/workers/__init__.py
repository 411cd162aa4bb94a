"""Run tasks in other processes, here or on a cluster."""
