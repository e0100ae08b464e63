"""Maximises a `Problem`'s ratio by e-PSG. Nothing here is trusted: the certificate decides."""
