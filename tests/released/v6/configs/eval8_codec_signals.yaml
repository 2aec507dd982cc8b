# Recordings that played no part in tuning. Each codec is set to just reach the SNR.
kind: codecs
title: "vp encode against SZ3 on recordings"
inputs: [sounds, raman, mitdb, seismogram]
snr: [20, 30, 40]
methods:
  - {label: vpz}
  - {label: vpz with CDF 9/7, wavelet: cdf97}
  - {label: SZ3, codec: sz3}
quick: {inputs: [raman]}
