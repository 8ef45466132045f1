"""Downloads from web services: an HTTP client, AERONET data and weather data."""
