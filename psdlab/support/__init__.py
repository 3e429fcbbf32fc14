"""Plumbing with no mathematics in it: files, time limits, child processes and markup."""
