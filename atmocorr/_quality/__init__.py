"""Quality checks of a site's data: ranges, units, closure, outages, timestamps and position."""
