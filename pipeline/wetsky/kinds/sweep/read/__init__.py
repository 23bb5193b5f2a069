"""From a sweep file to arrays. See docs/reference/files.md."""
