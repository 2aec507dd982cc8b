"""Files of plain numbers: NumPy's, MATLAB's and WAV."""
