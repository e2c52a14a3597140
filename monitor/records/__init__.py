"""The plain data that watches, the pipeline and replays hand on, and that the store keeps."""
