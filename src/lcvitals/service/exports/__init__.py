"""Runs from files: `Watching` runs a `FolderWatch` for each export folder, and `ingest_all` takes single paths."""
