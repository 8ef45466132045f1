"""Measurements made on the array, which need both the weather and the mounting."""
