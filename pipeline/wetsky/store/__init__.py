"""Content keys, the intermediates stored under them, and publishing."""
