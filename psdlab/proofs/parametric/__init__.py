"""Certificates and rank answers for families with a parameter, as objects and in words."""
