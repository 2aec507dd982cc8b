"""The model of the noise, and the estimators that fit it to signals and images.

`model` defines the noise: a spectrum, times a variance at each sample. `estimate` fits it, through
`of_signal` or `of_image`. The other modules are the steps of those two fits.

A constant that no derivation gives was chosen on the development data, which the page on the
adaptive method lists.
"""
