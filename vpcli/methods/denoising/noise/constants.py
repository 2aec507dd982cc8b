"""The tuned constants that several estimates of the noise share, with what each trades off.

They were chosen on the development data alone. Each group names the part that decided it:

- *signals*: the paper's six signals, and synthetic bursts, tones and counts, with added noise;
- *sounds*: short recordings of instruments and voices, in white noise and in rumble;
- *textures*: Boats, Peppers, Baboon, brick, grass and gravel, with added white and Poisson noise;
- *real noise*: the micrographs of FMD, and the development part of the photographs of CC15.

A dict has a value for each number of dimensions. A frequency runs from 0 to 1 for the highest.
"""

# Cells (signals, textures). Small ones fit between edges, and large ones resolve the spectrum.
CELL_SIDE = 8
FEWEST_CELLS = 32  # with fewer, only one sigma is estimated
LARGE_CELLS_FROM = 128  # pixels a side; from there, cells of twice the side measure the spectrum
CELLS_A_BAND = 128  # in a signal: more bands resolve hum, but leave fewer cells to choose from
BAND_POWERS = (3, 7)  # a signal has 2**3 to 2**7 bands
LEAST_USABLE = 1 / 4  # with a smaller share unclipped, passing over the rest would bias more
FLAT_RUN = {1: 16, 2: 4}  # equal samples in a row that are padding, and not rounded noise
SAME_BESIDE_A_REGION = 0.55  # a straight edge gives 0.3, and isolated counts 0.8 or more
NEIGHBOUR_REACH = {1: 2, 2: 1}  # further neighbours rank more surely, but blur short events

# One sigma (signals, textures). Smaller shares avoid more signal, and scatter more.
QUIET_SHARES = (1, 1 / 2, 1 / 4, 1 / 8)
CONFIDENCE = 5.0  # standard errors of the bound by which they compete; less favours lucky ones
FEWEST_COEFFICIENTS = 64  # in a share

# Bands (real noise). Higher ones hold less signal, but a camera leaves less noise in them.
UPPER_BANDS_FROM = 0.53  # where white noise is measured
NOISIEST_BANDS = (0.18, 0.7)  # where the strength of coloured noise is measured
MIDDLE_BANDS = (0.18, 0.38)  # their power over that of the highest is the colour
HIGHEST_BANDS_FROM = 0.75
EDGE_BANDS_UP_TO, EDGE_WEIGHT = 0.3, 2  # an edge fills these at once; more weight shuns it more

# Strength against brightness (textures, real noise). Finer bins follow a curve, and scatter more.
FEWEST_CELLS_A_BIN, FEWEST_BINS = 24, 4
BINS_BY_COUNT, BINS_BY_RANGE = 10, 12  # a bin has at most one part in so many of each
QUIET_SHARE_OF_BIN = {1: 0.5, 2: 0.3}
HIGHEST_BIN = 2.2  # over the typical one; a higher cap follows a tone curve, and edges too
# A line is believed by these. Looser values find fainter photon noise, and invent it in texture.
LINE_ERROR = 0.04  # even where it is right, it misses a bin by this share, beyond chance
WORST_MISFIT, LEAST_ADVANTAGE, LEAST_EVIDENCE = 3.0, 3.0, 20.0  # the last two over a constant
LEAST_EVIDENCE_OF_COUNTS = 100.0  # for a line through zero
ADVANTAGE_OF_COUNTS = 1.3  # which must also fit so many times better than a constant
EDGE_CELL = 3.5  # a cell whose middle bands are so many times above its upper ones holds an edge

# Colour in an image (real noise against textures). It is not believed at the first value of a
# ramp, and fully at the second. Believing sooner gains on cameras, and smooths gravel away.
QUIET_SHARE_OF_BAND = 0.15
COLOUR_RAMP, EVENNESS_RAMP, RISK_RAMP = (3.0, 8.0), (1.9, 1.5), (0.17, 0.09)
SMOOTHER_THAN_TEXTURE = 50  # a colour that no texture had, however uneven the background
STEEPENING = 1.3  # the spectrum's slope at high frequencies over that at low ones; a field has 1
LEAK = 0.2  # of the brightness's noise, into the colours where one channel clips

# A pause in a signal (signals, sounds). Looser values take a steady signal for noise.
SHORTEST_PAUSE, PAUSE_SHARE = 1024, 1 / 25  # the rest between two heartbeats is shorter
LOUDEST_BACKGROUND = 0.15  # of the signal's power
LOUDEST_PAUSE = 1.3  # over the background
TONAL_SHARE = 0.2  # of a stretch's power, in spectral lines; rumble had up to 0.1
BINS_OF_A_MEDIAN = 65  # of the periodogram; a narrower band of noise passes for a line

# A record (signals). Finer spectra keep tones apart, and scatter more.
FEWEST_SEGMENTS, MOST_BANDS = 3, 4096
TONE = 6  # a band so many times above those around it is not smoothed away
SAFETY = 0.5  # standard errors added to each band, since too low an estimate costs more
CELLS_IN_A_DARK_FRAME = 100
DRIFT = 24  # half cycles over a signal; slower noise is left in, if the input has
SIGNAL_IN_DRIFT = 2  # so many times the record's energy there
TOO_LOUD = 2  # a record so many times above the input in some band is from a louder stretch

# Gaps (signals, textures). Lower values use more data, and more of it is touched by the guesses.
LEAST_WHOLE = 0.4  # with a smaller share of cells free of gaps, only one sigma is estimated
GAP_REACH = 2  # coefficients on either side in which a gap still shows
ENOUGH_FOR_A_MEDIAN = 500

# Spikes (signals, textures, the survey, and the shapes of the spikes in the Raman series).
# Looser values find more spikes, and take more narrow peaks. Heights are in local sigmas.
SPIKE_HEIGHT, SPIKE_FOOT = 6, 2.5  # it must reach the first, and extends as far as the second
SPIKE_BASELINE, SPIKE_BLOCK = {1: 15, 2: 5}, 32  # samples of a median: of values, and of steps
LARGEST_SPIKE = {1: 9, 2: 12}  # samples
SPIKE_STEP = {1: 0.6, 2: 0.8}  # its steepest step, over its height
SPIKE_STEP_AMONG_LIKE, RESEMBLANCE = 0.4, 0.8  # the same, where the neighbours correlate so well
SHARED_PEAK = 0.25  # of its height; if the neighbours have more, it is signal
CLEAR_SPIKE_HEIGHT, CLEAR_SPIKE_FLANK = 20, 0.12  # for a warning; the second is of its height

# Channels together (the ECG and Samson).
MANY_CHANNELS = 50  # with more, they predict each other, and components of mere noise are dropped
WORTH_TOGETHER = 1.25  # the error one by one over that together, in a Gaussian model

# Tips. Chosen on synthetic spectra and stacks, short recordings, the MRI and Kodak 1 to 8.
WORTH_A_VOLUME = 1.35  # the error page by page over that as a volume, in the same model
UNEVEN_NOISE = 1.3  # the highest noise level over the lowest
LITTLE_GAIN = 2  # dB

# Judging a result without a reference (signals, Kodak 1 to 8, the recordings, the development
# spectra). Stricter values leave more results without a figure, and fewer with a wrong one.
FEWEST_TO_JUDGE = 200  # samples
SCATTER_OF_VARIANCE = 4  # the relative error of an estimated variance, times the samples' root
BIAS_OF_VARIANCE = {1: 0.01, 2: 0.025}  # what is left of that error in a large input
PLAUSIBLE_SIGMA = 1.25  # a given sigma above so many times the estimate is not believed
SLOPE, SLOPE_ERRORS = 1.35, 1.5  # middle over highest bands, and in standard errors: not white
SLOPE_CELLS = 150  # a short signal needs so many cells for that test, and they cannot all be quiet
NOTABLE_BACKGROUND, DOMINANT_BACKGROUND = 2, 15  # a steady one's deviation over the white noise's
