"""Coefficients, laws and model errors as tables."""
