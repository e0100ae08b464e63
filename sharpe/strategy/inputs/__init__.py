"""The limits, holdings and mixes that settings name: read, and fitted to the assets."""
