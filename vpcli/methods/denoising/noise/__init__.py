"""The model of the noise, and its estimation from the input itself or from a record of noise."""
