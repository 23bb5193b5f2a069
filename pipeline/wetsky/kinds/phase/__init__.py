"""Logs of a site-test interferometer that watches a satellite's beacon (§4)."""
