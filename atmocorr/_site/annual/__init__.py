"""A site's monthly and annual results."""
