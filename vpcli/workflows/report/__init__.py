"""One page of HTML on a run: what came of each file, pictures, and how to repeat and cite it."""
