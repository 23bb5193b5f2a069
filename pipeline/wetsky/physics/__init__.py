"""The layer model and what instruments see of it. No files, no Luigi, no terminal."""
