"""Judging a model's errors: what is healthy, when they leave that, and when they are back."""
