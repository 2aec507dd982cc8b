# Fourteen families of ordinary inputs, drawn from a seed. The noise model was developed on inputs
# of the same kinds, though not on these, so this shows harm and not how it fares on unseen kinds.
kind: panel
title: "Harm and gain on ordinary inputs"
draws: 12
quick: {draws: 1}
