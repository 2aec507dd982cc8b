# The 70 scenarios of Xing, Carbonetto and Stephens. SMASH was not run here: its errors are their
# means over 100 draws, with sym8. The noise model was developed on other draws of these scenarios.
kind: noises
title: "The scenarios of SMASH"
signals: smash
draws: 3
quick: {draws: 1}
