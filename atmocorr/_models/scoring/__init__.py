"""Score and rank models against reference cases."""
