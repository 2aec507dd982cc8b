# A block of 96 x 128 x 128 voxels from a brain MRI. The constants for volumes were chosen on one
# half of it, so it is not unseen data.
kind: denoising
title: "A brain MRI, as a volume and page by page"
plot: gain
inputs: [mri]
sigma: [20]  # gray values
draws: 1
methods:
  - {label: "adaptive, volume", method: adaptive, volume: true}
  - {label: adaptive, method: adaptive}
  - {label: "the paper's, volume", volume: true}
  - {label: "the paper's"}
  - {label: scikit-image NL means, method: nl-means}
quick: {crop: 32}
