"""Image files: one module for each family of formats, and the conventions that they share."""
