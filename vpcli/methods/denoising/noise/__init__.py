"""The model of the noise, and its estimates.

A coefficient's noise variance is a spectrum, which depends on its frequency, times a strength,
which depends on the signal's value there. Both are measured in VP packets, where the input is
quietest. Places are ranked by some coefficients and measured in others, so that choosing the quiet
ones adds no bias. `constants` has the thresholds of these rules:

- One sigma (`white_sigma`) is the estimate with the lowest upper confidence bound.
- A rough field (`rough_fields`) must be Gaussian, with a power law above a flat floor.
- Photon noise (`strength`) is assumed if a rising line fits the variance far better than a constant
  does. Less evidence is enough if the line passes through zero, as it does for counts.
- Coloured noise in an image (`blind`) must pass three tests, since texture has a spectrum too. Its
  middle frequencies must be well above its highest. Its spectrum must fall faster at high
  frequencies than at low ones. And it must be as strong in fairly quiet places as in the quietest,
  all the more if it makes up much of the image. Between a clear yes and no, the models are blended.
- Mild colour in a short signal (`mild_colour`) is not believed if chirps or tones explain it.
- Stronger colour in a signal (`pauses`) needs a pause without spectral lines, and a background that
  holds a small share of the signal's power.
- A burst (`bursts`) must last several frames, and have the spectrum that the noise has elsewhere.
"""
