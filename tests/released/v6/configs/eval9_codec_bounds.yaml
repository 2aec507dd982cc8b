# A bound on every value, as a share of the range. Sizes are those of real files, and a stack is
# coded as a volume. The rivals are those of imagecodecs.
kind: codecs
title: "vp encode --max-error against SPERR, SZ3 and ZFP"
inputs: [fields, stars]
max_error: ["1%", "0.1%", "0.01%"]
methods:
  - {label: vpz}
  - {label: SPERR, codec: sperr}
  - {label: SZ3, codec: sz3}
  - {label: ZFP, codec: zfp}
quick: {crop: 32, max_error: ["0.1%"]}
