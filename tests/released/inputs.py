"""A small input of every kind that ``vp encode`` takes."""

import datetime
import wave
from pathlib import Path

import h5py
import imagecodecs
import mrcfile
import nibabel
import numpy as np
import openpyxl
import skimage.data
import soundfile
import tifffile
import xarray
from astropy.io import fits
from PIL import Image, ImageCms
from scipy.io import savemat, wavfile

import vpcli

SIGNAL = vpcli.add_noise(vpcli.demo_signal("heavisine", 60), 25)
PAIR = np.c_[SIGNAL, SIGNAL[::-1]]
RGB = skimage.data.astronaut()[100:112, 200:215]
GRAY = RGB[..., 1]
STACK = np.stack([np.roll(GRAY, shift).astype(np.uint16) * 9 for shift in range(6)])
FIELD = np.where(STACK % 7, STACK / 100, np.nan).astype(np.float32)  # with gaps
_OPTIONS = {
    "array_in_rows": "--snr 30 --axis 1",
    "table_in_rows": "--snr 30 --axis 1",
    "bounded_volume": "--max-error 0.05 --volume",
    "marked": "--max-error 1% --missing -9999",
    "exact": "--max-error 0",
    "climate": "--max-error 0.05",
    "scan": "--max-error 2",
}


def every_kind():
    """Write the inputs into the working folder, and yield each name with its options."""
    for write in (_arrays, _recordings, _tables, _pictures, _tiffs, _with_gaps, _containers):
        write()
    for path in sorted(Path().iterdir()):
        yield path.name, _OPTIONS.get(path.name.partition(".")[0], "--snr 30").split()


def _arrays():
    np.save("signal.npy", SIGNAL.astype(">f4"))
    np.save("array_in_rows.npy", PAIR.T)
    np.save("pages.npy", STACK)
    np.save("bits.npy", GRAY > 150)
    np.savez("archive.npz", volts=SIGNAL, fs=100)
    savemat("workspace.mat", {"volts": (99 * SIGNAL).astype(np.int16), "fs": 100.0})
    savemat("struct.mat", {"run": {"signal": SIGNAL, "fs": 100.0}})
    savemat("pages_last.mat", {"cells": np.moveaxis(STACK, 0, -1)})


def _recordings():
    wavfile.write("float.wav", 8000, (SIGNAL / 8).astype(np.float32))
    for width in (1, 2, 3, 4):
        counts = (PAIR * 2 ** (8 * width - 4)).astype("<i4", order="C") + 128 * (width == 1)
        with wave.open(f"pcm{8 * width}.wav", "wb") as file:
            file.setparams((2, width, 22050, 0, "NONE", ""))
            file.writeframes(counts.view("u1").reshape(-1, 4)[:, :width].tobytes())
    for name, subtype in (("exact.flac", "PCM_16"), ("studio.aiff", "PCM_24"), ("long.rf64", None)):
        with soundfile.SoundFile(name, "w", 8000, 2, subtype) as file:
            file.title = "Étude"
            file.write(PAIR / 8)


def _tables():
    rows = "".join(f"{i / 10},{a:.4f},{b:.4f}\n" for i, (a, b) in enumerate(PAIR))
    text = f"# Run 7\ntime,left,right\n{rows}"
    Path("commas.csv").write_text(text)
    Path("german.csv").write_bytes(text.replace(",", ";").replace(".", ",").encode("cp1252"))
    Path("tabs.tsv").write_bytes(text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"))
    Path("instrument.xy").write_text(rows.replace(",", "   "))
    np.savetxt("table_in_rows.txt", PAIR.T, "%.4f")
    np.savetxt("wrapped.dat", np.sin(np.arange(120) / 4).reshape(-1, 8), "%.4f")
    book = openpyxl.Workbook()
    book.active.title = "run"
    book.active.append(["day", "volts", "note"])
    for i, value in enumerate(SIGNAL.tolist()):
        book.active.append([datetime.datetime(2024, 1, 1) + datetime.timedelta(i), value, "ok"])
    book.save("sheet.xlsx")


def _pictures():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    colour = Image.fromarray(RGB)
    colour.save("colour.png", icc_profile=profile, dpi=(300, 150))
    colour.convert("P").save("palette.png")
    Path("deep_alpha.png").write_bytes(imagecodecs.png_encode(np.dstack([STACK[0], STACK[1]])))
    colour.save("photograph.jpg")
    colour.convert("CMYK").save("inks.jpg")
    colour.save("bitmap.bmp")
    colour.save("lossless.webp", lossless=True)
    colour.save("pixmap.ppm")
    colour.convert("1").save("black_and_white.pbm")
    Path("twelve_bits.pgm").write_bytes(b"P5 15 12 4095\n" + STACK[0].astype(">u2").tobytes())


def _tiffs():
    hyperstack, scale = STACK.reshape(3, 2, *GRAY.shape), (33550, "d", 3, (30, 30, 0))
    tifffile.imwrite("gray.tif", STACK[0], byteorder=">", resolution=(8, 5))
    tifffile.imwrite("alpha.tif", np.dstack([RGB, GRAY]), extrasamples=["assocalpha"])
    tifffile.imwrite("planes.tif", RGB.transpose(2, 0, 1), photometric="rgb")
    tifffile.imwrite("white_is_zero.tif", GRAY, photometric="miniswhite")
    tifffile.imwrite("colour_map.tif", GRAY, colormap=np.uint16([[257], [99], [0]] * np.r_[:256]))
    tifffile.imwrite("map.tiff", GRAY.astype("f4"), extratags=[scale, (42113, "s", 0, "-9999")])
    tifffile.imwrite("bands.tif", STACK, photometric="minisblack", planarconfig="separate")
    tifffile.imwrite("stack.tif", STACK)
    tifffile.imwrite("imagej.tif", hyperstack, imagej=True, metadata={"axes": "ZCYX"})
    tifffile.imwrite("ome.tif", hyperstack, ome=True, metadata={"axes": "ZCYX"})


def _with_gaps():
    np.save("bounded_volume.npy", FIELD)
    np.save("marked.npy", np.nan_to_num(FIELD[0], nan=-9999))
    cells = ["" if i % 9 == 4 else f"{value:.4f}" for i, value in enumerate(SIGNAL)]
    Path("empty_cells.csv").write_text("t,v\n" + "".join(f"{i},{v}\n" for i, v in enumerate(cells)))


def _containers():
    coordinates = {"time": np.arange(6.0), "lat": np.arange(12.0), "lon": 2 * np.arange(15.0)}
    field = xarray.DataArray(FIELD, coordinates, name="sst", attrs={"units": "degC"})
    packing = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 5.0, "_FillValue": -32768}
    field.to_netcdf("climate.nc", encoding={"sst": packing})
    field.to_netcdf("classic.nc", format="NETCDF3_CLASSIC")
    for version in (2, 3):
        field.to_zarr(f"store{version}.zarr", zarr_format=version, consolidated=False)
    with h5py.File("movie.h5", "w") as file:
        file["run/frames"] = STACK
        file["run/frames"].attrs["exposure"] = 0.25
    fits.writeto("sky.fits", STACK[0], fits.Header({"OBJECT": "M31", "BUNIT": "adu"}))
    nibabel.save(nibabel.Nifti1Image(STACK.astype("i2"), np.diag([2, 1, 3, 1])), "scan.nii.gz")
    mrcfile.write("density.mrc", STACK.astype("f4"), voxel_size=1.5)
