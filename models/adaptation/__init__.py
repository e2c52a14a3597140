"""Retraining a model after a change."""
