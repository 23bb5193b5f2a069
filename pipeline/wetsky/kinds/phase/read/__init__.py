"""From a phase monitor's log to arrays. See docs/logs.md."""
