"""Models that calculate spectral factors from conditions, and how they are fitted and scored."""
