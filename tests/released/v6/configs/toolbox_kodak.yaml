# The protocol is fixed by the toolbox; docs/method.md describes it.
kind: toolbox
title: "The authors' toolbox on Kodak: its stored values, and the bases compared"
quick: {images: [1, 4, 23]}
