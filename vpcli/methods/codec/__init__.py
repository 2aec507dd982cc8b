"""``encode`` and ``decode``: lossy compression to the .vpz format, which docs/vpz.md specifies.

Decoding must never change. The encoder's `quantiser`, `choices` and `search` may be improved.
"""
