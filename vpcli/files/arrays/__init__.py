"""Files of plain arrays: NumPy's, MATLAB's and sound recordings."""
