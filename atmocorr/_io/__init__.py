"""Read and write files. The readers of text formats share the `table` package."""
