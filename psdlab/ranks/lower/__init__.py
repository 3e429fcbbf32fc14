"""Looking for witnesses of lower bounds, in floating point. The rules are in `proofs.bounds`."""
