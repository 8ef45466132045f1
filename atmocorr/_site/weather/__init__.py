"""Combine a site's files into one time series and one record of the atmosphere."""
