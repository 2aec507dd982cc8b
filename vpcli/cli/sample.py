"""The command ``vp sample``, which writes a test signal or a photograph."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from vpcli.cli import options
from vpcli.cli.output import print_json


def sample(
    name: Annotated[str, Argument(metavar="NAME", hidden=True)],
    snr: Annotated[float | None, Option(metavar="DB", help="Add white noise at this SNR.")] = None,
    length: Annotated[
        int | None, Option(metavar="N", help="A signal's length [default: 131072].")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The seed of the noise.")] = 0,
    output: Annotated[
        Path | None,
        Option(
            "-o",
            "--output",
            metavar="PATH",
            help="The output file. By default, NAME.npy or NAME.png.",
        ),
    ] = None,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Write a test signal or a free photograph to try.

    For a signal, NAME is blocks, bumps, heavisine, doppler, quadchirp or mishmash. For a
    photograph it is camera, astronaut, coffee, chelsea, rocket, coins, brick, grass, gravel,
    retina, hubble_deep_field or immunohistochemistry.

    \b
    Examples:
      vp sample doppler --snr 10 -o signal.npy
      vp sample camera -o img.png
    """
    from vpcli.files.atomic import write_files
    from vpcli.files.dataset import Dataset
    from vpcli.files.output import Output
    from vpcli.files.targets import check_target
    from vpcli.methods.signals import PAPER_LENGTH, SIGNALS, add_noise, demo_signal
    from vpcli.studies.shipped import PHOTOGRAPHS, photograph
    from vpcli.support.checks import check_choice, check_count
    from vpcli.support.limits import check_array_shape

    name = check_choice(name.lower(), "sample", (*SIGNALS, *PHOTOGRAPHS))
    if name in SIGNALS:
        length = check_count(PAPER_LENGTH if length is None else length, "length", least=3)
        check_array_shape([length])
        dataset = Dataset(demo_signal(name, length), axis=0, rate=44100)
    elif length is None:
        dataset = Dataset(photograph(name))
    else:
        raise ValueError(f"{name} is a photograph, whose size is fixed; leave --length out")
    default = Path(f"{name}.{'png' if dataset.is_image else 'npy'}")
    target = output / default if output and output.is_dir() else output or default
    check_target(target, overwrite=force or target == output)

    values = dataset.values if snr is None else add_noise(dataset.values, snr, seed=seed)
    write_files({target: Output(dataset, target).encode(values.astype(float))[0]})
    if as_json:
        print_json({"name": name, "snr": snr, "output": target})
    else:
        noise = "clean" if snr is None else f"with noise at {snr:g} dB"
        print(f"wrote {target}: {name}, {dataset.describe()}, {noise}")
