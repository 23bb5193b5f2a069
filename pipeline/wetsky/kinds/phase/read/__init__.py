"""From a phase monitor's log to arrays. See docs/reference/logs.md."""
