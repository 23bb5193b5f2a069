"""From a sweep file to arrays. See docs/sweeps.md."""
