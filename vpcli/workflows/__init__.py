"""Read, process and write files, for the commands and for `denoise_file` and its like."""
