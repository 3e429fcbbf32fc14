"""Where a try starts: its inner ranks, and random, spectral or signed factors."""
