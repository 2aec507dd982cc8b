"""Each judgement by the values, on many seeded cases from both sides of it."""

import numpy as np
import pytest
from scipy import ndimage

import vpcli
from vpcli.files import roles
from vpcli.files.column import Column
from vpcli.files.selection import Selection
from vpcli.methods.measured import bounds_of, holds_classes, markers_in, period_of_wrapping
from vpcli.support.warning import silenced

SEEDS = range(25)


def peaks(rng, length, counts):
    t = np.linspace(0, 1, length)
    shapes = (rng.uniform(1, 9) / (1 + ((t - rng.random()) / 0.02) ** 2) for _ in range(5))
    return counts * (1 + sum(shapes))


def smooth(rng, shape, width=12):
    field = ndimage.gaussian_filter(rng.standard_normal(shape), width)
    return field / field.std()


def kinds(*columns, names=()):
    """The role of each column that is no signal, in a table that has its axis elsewhere."""
    names = names or [""] * len(columns)
    found = [Column(x, [name], name or "column") for x, name in zip(columns, names, strict=True)]
    axis = Column(np.arange(len(columns[0])))
    with silenced():
        found = roles.decide([*found, axis], ["signal"] * len(found) + ["axis"], Selection())
    return {j: role for j, role in enumerate(found.roles[:-1]) if role != "signal"}


def with_errors(rng):
    """Pairs of a signal and the column that states its errors."""
    length = int(rng.integers(100, 2000))
    counts = rng.poisson(peaks(rng, length, 10 ** rng.uniform(1.3, 4))).astype(float)
    yield counts, np.sqrt(counts)
    errors = 0.1 * np.exp(smooth(rng, length, 30) / 2)
    for factor in (0.6, 1, 2):  # stated errors are often too small or too large
        yield rng.normal(smooth(rng, length), errors), factor * errors * rng.normal(1, 0.05, length)


def without_errors(rng):
    """Pairs of measurements. The second is positive, and about as large as the first's noise."""
    length = int(rng.integers(200, 2000))
    mean = peaks(rng, length, rng.uniform(2, 30))
    yield rng.poisson(mean) + 0.5, rng.poisson(mean) + 0.5
    humidity = rng.normal(60 + 10 * smooth(rng, length), 3)
    yield humidity, 3 * np.exp(smooth(rng, length, 4) * 0.7)  # the speed of the wind
    yield humidity, rng.gamma(4, 0.75, length)
    yield rng.normal(smooth(rng, length), 0.1), rng.normal(20 + smooth(rng, length), 0.1)


@pytest.mark.parametrize(("pairs", "is_errors"), [(with_errors, True), (without_errors, False)])
def test_errors_are_told_from_a_second_measurement(pairs, is_errors):
    cases = [pair for seed in SEEDS for pair in pairs(np.random.default_rng(seed))]
    right = [kinds(*pair) == ({1: "errors"} if is_errors else {}) for pair in cases]
    assert np.mean(right) >= 0.98


def test_errors_are_found_behind_other_columns_and_a_name_adds_evidence(rng):
    first, second = (rng.poisson(peaks(rng, 900, n)).astype(float) for n in (50, 9000))
    assert kinds(first, second, first**0.5, second**0.5) == {2: "errors", 3: "errors"}
    assert kinds(first, 30 * first**0.5) == {}
    assert kinds(first, 30 * first**0.5, names=["I", "I_err"]) == {1: "errors"}
    assert kinds(first, first - first.mean(), names=["level", "error"]) == {}  # it has both signs


def test_constants_ramps_and_flags_are_no_measurements_unless_nothing_else_is(rng):
    noisy, rising = rng.normal(0, 90, 99), np.cumsum(rng.random(99))
    flags, constant = 1.0 * (rng.random(99) < 0.2), np.full(99, 7.0)
    found = kinds(noisy, -rising, constant, flags)
    assert found == {1: "monotonic", 2: "constant", 3: "flags"}
    assert kinds(rising, constant) == {1: "constant"}
    assert kinds(flags, flags[::-1]) == {}
    assert kinds(noisy[:5], rising[:5]) == {}  # so few rise by chance


@pytest.mark.parametrize("seed", SEEDS)
def test_markers_are_told_from_counts_highlights_and_outliers(seed):
    rng = np.random.default_rng(seed)
    values, holes = rng.normal(20, 4, 3000), rng.random(3000) < rng.uniform(0.01, 0.9)
    for marker in (-99900, 0.0 - 50, 1e20, 8888):
        assert markers_in(np.where(holes, marker, values)) == [marker]
    both = np.where(holes, rng.choice([-99900, -99901, 777], 3000), values)
    assert sorted(markers_in(both)) == [-99901, -99900, 777]
    assert markers_in(np.where(holes, -32768, 100 * values).astype("i2")) == [-32768]

    spiked = values + 900 * (rng.random(3000) < 0.01)
    stars = np.minimum(rng.poisson(30 + 1e5 * rng.random(3000) ** 200), 4095)
    sparse = rng.poisson(10 ** rng.uniform(-2, 1), 3000)
    for measured in (spiked, stars, sparse, 3.7 * sparse, 255 * holes, values.clip(18, 22)):
        assert markers_in(measured) == []


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", [(3000,), (70, 80)])
def test_a_bound_is_told_from_counts_and_from_clipped_noise(seed, shape):
    rng = np.random.default_rng(seed)
    field, noise = smooth(rng, shape, 5), rng.normal(0, 0.1, shape)
    field -= np.median(field)
    assert bounds_of(np.maximum(field + noise, 0)) == (0, np.inf)
    assert bounds_of(np.maximum(field + noise, 0).round(3)) == (0, np.inf)
    counts = rng.poisson(np.exp(field - rng.uniform(0, 4)))
    for unbounded in (field + noise, counts, 1.0 * counts, 0.37 * counts):
        assert bounds_of(unbounded) is None
    assert bounds_of(np.maximum(np.abs(field) / 9 + noise, 0)) is None
    assert bounds_of(np.minimum(field + noise, 0.7)) is None


def test_probabilities_stay_between_zero_and_one(rng):
    x = 1 / (1 + np.exp(-rng.normal(8 * np.sin(np.arange(2000) / 60), 1)))
    result = vpcli.denoise(x, method="adaptive").data
    assert 0 <= result.min() <= result.max() <= 1
    with pytest.warns(vpcli.VpWarning, match="true bound"):
        vpcli.denoise(x)
    assert bounds_of(vpcli.demo_signal("doppler") + 0.5) is None


@pytest.mark.parametrize("seed", SEEDS)
def test_angles_are_told_from_other_values_that_span_a_turn(seed):
    rng = np.random.default_rng(seed)
    degrees = rng.normal(30 * smooth(rng, 1000), 12) % 360
    assert period_of_wrapping(degrees) == period_of_wrapping(degrees - 180) == 360
    assert period_of_wrapping(np.radians(degrees)) == pytest.approx(2 * np.pi)
    wandering = rng.normal(smooth(rng, 1000), 0.2)
    assert period_of_wrapping(359 * (wandering - wandering.min()) / np.ptp(wandering)) is None
    assert period_of_wrapping(rng.uniform(0, 360, 1000)) is None


@pytest.mark.parametrize("stray", [-1.1, -40, 512, -9999])
def test_one_stray_reading_does_not_hide_the_wrap(rng, stray):
    degrees = rng.normal(30 * smooth(rng, 1000), 12) % 360
    degrees[300] = stray
    assert period_of_wrapping(degrees) == 360


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", [(3000,), (70, 200)])
def test_classes_are_told_from_counts_and_from_rounded_measurements(seed, shape):
    rng = np.random.default_rng(seed)
    run, count = rng.choice([10, 20, 50]), rng.integers(3, 20)
    assert holds_classes(rng.integers(0, count, (*shape[:-1], shape[-1] // run)).repeat(run, -1))
    assert not holds_classes(rng.poisson(10 ** rng.uniform(-2, 1), shape))
    assert not holds_classes(rng.normal(20 + 2 * smooth(rng, shape, 60), 0.15).round())
    assert not holds_classes(np.maximum(rng.normal(9 * smooth(rng, shape) - 9, 2), 0).round())


def test_speckled_maps_and_numbered_objects_are_classes(rng):
    field = rng.normal(smooth(rng, (200, 200), 3), 0.2)
    assert holds_classes(np.array([11, 21, 41, 42, 71])[np.digitize(field, [-1, -0.3, 0.3, 1])])
    assert holds_classes(ndimage.label(smooth(rng, (400, 400), 3) > 1)[0])
    assert not holds_classes(257 * rng.normal(9 + smooth(rng, (200, 200), 30), 0.3).round())


def test_a_measurement_with_an_ordinary_name_is_no_error_though_the_scatter_grows_with_it():
    found = []
    for rng in map(np.random.default_rng, SEEDS):
        wind = 3 * np.exp(smooth(rng, 3000, 40) * 0.6)
        humidity = rng.normal(60 + 10 * smooth(rng, 3000), np.sqrt(3 * wind))
        found.append(kinds(humidity, wind, names=["humidity", "wind"]))
    assert not any(found)
