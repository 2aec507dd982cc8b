"""Read and write signals and images, in every supported file format."""
