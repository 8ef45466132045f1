"""The conditions table: its columns, defaults and valid ranges, the aerosol model and planes."""
