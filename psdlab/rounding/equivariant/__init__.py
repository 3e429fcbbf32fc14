"""Exact certificates that store a group's generators and one factor for each orbit."""

from psdlab.rounding.equivariant.proposals import Proposals

__all__ = ["Proposals"]
