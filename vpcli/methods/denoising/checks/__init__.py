"""Whether a denoising has worked, judged without a clean reference."""
