"""The workflow file, its raw files and its plan."""
