"""A caller's own DataFrame as a source of data."""
