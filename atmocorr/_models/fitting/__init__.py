"""Fit a form to reference cases."""
