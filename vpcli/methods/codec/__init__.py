"""``encode`` and ``decode``: the .vpz format, which docs/vpz.md specifies.

What a decoder does is frozen. The encoder's choices (`quantiser`, `choices`, `search`) are free.
"""
