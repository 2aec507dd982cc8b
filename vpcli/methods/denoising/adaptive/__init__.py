"""The adaptive method: its VP passes, and its step with similar patches."""
