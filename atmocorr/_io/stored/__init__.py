"""The file formats that users store, one module for each. Older versions stay readable."""
