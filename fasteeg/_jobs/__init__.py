"""Batches of files: one runner, and one job for each command."""
