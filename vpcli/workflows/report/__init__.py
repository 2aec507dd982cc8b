"""The HTML report of a run: each file's result, pictures, and how to repeat and cite the run."""
