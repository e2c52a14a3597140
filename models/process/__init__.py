"""Finds changes in a process without labels, in the stages that docs/methods.md describes."""
