"""Runs from files: `Watching` runs a `FolderWatch` for each export folder, and `ingest_paths` takes single paths."""
