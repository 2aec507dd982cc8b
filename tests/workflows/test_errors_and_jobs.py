"""The errors that a file states or the user names, and folders that are shared over processes."""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vpcli
from vpcli import workers

pytestmark = pytest.mark.usefixtures("vp")  # for its empty working folder
T = np.arange(800.0)
CLEAN = 20 + 9 * np.exp(-(((T - 300) / 25) ** 2))
SIGMA = 0.1 * 10 ** (1 + np.sin(T / 60))


def table(name, **columns):
    np.savetxt(
        name,
        np.c_[T, *columns.values()],
        delimiter=",",
        header=",".join(["t", *columns]),
        comments="",
    )


def expected(noisy, sigma=SIGMA):
    return vpcli.denoise(noisy, method="adaptive", sigma=sigma, check=False).data


def result_of(name, **options):
    done = vpcli.denoise_file(name, method="adaptive", check=False, force=True, **options)
    return vpcli.read(done.output, variable=options.get("variable")).values


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("dI", SIGMA),
        ("stat_err", SIGMA),
        ("var_error", SIGMA),
        ("variance", SIGMA**2),
        ("ivar", SIGMA**-2.0),
    ],
)
def test_a_named_column_gives_the_errors_and_stays_as_it_is(name, values, rng):
    table("a.csv", I=(noisy := rng.normal(CLEAN, SIGMA)), **{name: values})
    vpcli.denoise_file("a.csv", "b.csv", method="adaptive", sigma_from=name, check=False)
    _, ours, errors = np.loadtxt("b.csv", delimiter=",", skiprows=1).T
    assert_allclose(ours, expected(noisy), atol=1e-4)
    assert (errors == values).all()


def test_errors_come_from_a_file_or_a_variable(rng):
    np.save("a.npy", noisy := rng.normal(CLEAN, SIGMA))
    np.save("errors.npy", SIGMA)
    np.savez("b.npz", flux=noisy, flux_var=SIGMA**2)
    assert_allclose(result_of("a.npy", sigma_from="errors.npy"), expected(noisy))
    np.save("variance.npy", SIGMA**2)
    assert_allclose(result_of("a.npy", sigma_from="variance.npy"), expected(noisy), atol=1e-4)
    ours = result_of("b.npz", variable="flux", sigma_from="flux_var")
    assert_allclose(ours, expected(noisy), atol=1e-4)


def test_an_inverse_variance_of_zero_is_a_gap_in_a_fits_image(rng):
    fits = pytest.importorskip("astropy.io.fits")
    clean, sigma = np.add.outer(CLEAN[250:346], T[:96] / 9), np.tile(SIGMA[:384:4], (96, 1))
    noisy, sigma[40, 40] = rng.normal(clean, sigma), np.inf
    noisy[40, 40] = 60
    fits.HDUList([fits.PrimaryHDU(noisy), fits.ImageHDU(sigma**-2, name="IVAR")]).writeto("a.fits")
    assert_allclose(result_of("a.fits", sigma_from="IVAR"), expected(noisy, sigma), atol=1e-3)
    stated = vpcli.denoise_file("a.fits", method="adaptive", force=True).noise
    assert stated.follows_errors
    assert stated.scatter_over_errors == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize(
    ("factor", "words"), [(1, "agrees with the scatter"), (2, "times as much")]
)
def test_stated_errors_are_evidence_and_their_factor_is_told(factor, words, vp, rng):
    table("a.csv", I=rng.normal(CLEAN, factor * SIGMA), dI=SIGMA)
    summary = " ".join(vp("denoise a.csv --method adaptive").out.split())
    assert "were used as evidence" in summary
    assert words in summary
    noise = vpcli.denoise_file("a.csv", method="adaptive", force=True).noise
    assert noise.scatter_over_errors == pytest.approx(factor, rel=0.1)


def test_stated_errors_of_the_wrong_shape_are_not_followed(rng):
    table("a.csv", I=rng.normal(CLEAN, 1), error=SIGMA)
    done = vpcli.denoise_file("a.csv", method="adaptive")
    assert not done.noise.follows_errors
    assert done.sigma == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma_from": "dJ"}, "one of t, I, dI"),
        ({"sigma_from": "short.npy"}, "give one error for each sample"),
        ({"sigma_from": "dI", "sigma": 1}, "leave one out"),
        ({"sigma_from": "dI", "method": "bayes"}, "cannot use a sigma for each sample"),
        ({"sigma_from": "short.npy", "output": "short.npy"}, "short.npy"),
    ],
)
def test_wrong_errors_are_refused(options, message, rng):
    table("a.csv", I=rng.normal(CLEAN, SIGMA), dI=SIGMA)
    np.save("short.npy", SIGMA[:99])
    with pytest.raises(ValueError, match=message):
        vpcli.denoise_file("a.csv", **{"method": "adaptive", "force": True} | options)


def test_two_processes_write_the_bytes_and_the_messages_of_one(vp, rng):
    Path("in").mkdir()
    for number in range(3):
        table(f"in/{number}.csv", I=rng.normal(CLEAN, 0.5) + 99 * (T == 500) * number)
    Path("in/broken.csv").write_text("no numbers")
    runs = []
    for jobs in (1, 2):
        run = vp(f"denoise in --method adaptive -o out --force --jobs {jobs}", status=2)
        runs.append(
            (run.out, run.err, [path.read_bytes() for path in sorted(Path("out").iterdir())])
        )
    assert runs[0] == runs[1]
    assert "stand far out" in runs[0][1]


@pytest.mark.parametrize(("seconds", "processes"), [(0, range(2, 4)), (1e9, [1])])
def test_processes_start_only_where_they_repay_it(seconds, processes, monkeypatch):
    monkeypatch.setenv("VP_THREADS", "2")
    monkeypatch.setattr(workers, "_MIN_SECONDS_FOR_WORKERS", seconds)
    with workers.shared_over_processes([partial(os.getpid)] * 12, 12, None) as calls:
        found = [call() for call in calls]
    assert len(found) == 12
    assert len(set(found)) in processes
