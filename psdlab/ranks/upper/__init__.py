"""Looking for certificates of upper bounds."""
