"""The ways from a fit to a certificate, one a file."""
