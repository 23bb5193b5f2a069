"""The warning for a season that has both real and synthetic files."""


def mixture_warnings(n_synthetic: int, n_files: int) -> list[str]:
    """One warning if some of the files are synthetic, and none if all or none are."""
    if not 0 < n_synthetic < n_files:
        return []
    return [f"mixes real files with {n_synthetic:,} synthetic file{'s' * (n_synthetic != 1)}"]
