"""The scientific formats HDF5, NetCDF, Zarr, FITS, NIfTI and MRC. Each needs an extra library."""
