"""The way from a file to a file, for the commands and for Python. Nothing here prints."""
