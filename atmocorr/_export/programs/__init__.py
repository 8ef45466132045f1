"""Exports for yield programs. Each one gives the inputs under the program's own names."""
