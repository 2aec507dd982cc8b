# Real files, decoded and scored in RGB. Ours never exceeds the size. A rival's scores are
# interpolated to the size itself, between its two nearest files.
# JPEG 2000 is OpenJPEG with the 9/7 wavelet and its colour transform. AVIF is 4:4:4 at speed 6, and
# tuned for PSNR. WebP and JPEG subsample the colours, as they do by default.
kind: codecs
title: "Quality against file size: vp encode (vpz) and other codecs, on 24 colour photographs"
inputs: [kodak]
bpp: [0.25, 0.5, 1, 2]
methods:
  - {label: vpz}
  - {label: vpz with CDF 9/7, wavelet: cdf97}
  - {label: JPEG 2000, codec: jpeg2000}
  - {label: AVIF, codec: avif}
  - {label: WebP, codec: webp}
  - {label: JPEG, codec: jpeg}
quick: {crop: 128, bpp: [1, 2]}
