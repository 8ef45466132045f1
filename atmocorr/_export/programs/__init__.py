"""The inputs of each yield program."""
