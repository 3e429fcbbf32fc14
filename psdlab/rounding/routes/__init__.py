"""The routes from a fit to a certificate. `table.py` lists them."""
