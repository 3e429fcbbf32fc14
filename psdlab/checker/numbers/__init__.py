"""Exact algebraic numbers: their grammar, arithmetic and limits."""
