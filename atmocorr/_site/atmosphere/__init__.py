"""The aerosol and precipitable water of each time step, from the best available source."""
