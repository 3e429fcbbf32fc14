"""From many digits to closed forms."""
