"""The rules that bound a rank from below, and the replay of their witnesses."""
