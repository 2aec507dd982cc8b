"""The results set against the paper's tables and claims, and written out as a report."""
