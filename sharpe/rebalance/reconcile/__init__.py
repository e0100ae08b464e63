"""Compares the holdings with what the ledger expects, before any run decides."""
