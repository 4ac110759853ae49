"""Each module measures one group of targets: `python -m benchmarks.NAME`, from the project's root."""
