"""The parts of the manual that are made from the product. `scripts/make_docs.py` writes them."""
