"""Means over runs, and their differences, with 95% intervals. docs/studies.md explains them."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from swarmsim.metrics.interface import Sort
from swarmsim.numerics.arrays import Floats
from swarmsim.numerics.moments import Moments

_TAIL = 0.025
_NORMAL = 1.959963984540054  # the normal quantile that leaves that tail
_MANY = 40  # degrees of freedom
_UNSEEN = -np.log(_TAIL)  # how many events may be expected, when none was seen


class Interval(TypedDict):
    """None stands for what cannot be told."""

    mean: float | None
    low: float | None
    high: float | None
    n: int
    """The runs in which the metric is defined."""


def interval(samples: Floats, sort: Sort = "real") -> Interval:
    """Over the runs in which the metric is defined."""
    if not len(samples):
        return as_interval(np.nan, np.nan, np.nan, 0)
    moments = Moments.of(np.asarray(samples, dtype=float))
    return as_interval(moments.mean, *bounds(moments, sort), moments.count)


def bounds(moments: Moments, sort: Sort) -> tuple[Floats, Floats]:
    """The two ends of each mean's interval; NaN below two runs."""
    mean, count, error = moments.mean, np.maximum(moments.count, 1), moments.standard_error()
    margin = _student(count - 1) * error
    if sort == "real":
        return mean - margin, mean + margin
    with np.errstate(invalid="ignore", divide="ignore"):
        if sort == "flag":
            low, high = _wilson(mean, count)
        else:
            low, high = _gamma(mean, margin, 1 / count if sort == "count" else 0.0)
        if sort == "share":  # it may be skewed away from either end
            least_left, most_left = _gamma(1 - mean, margin, 0.0)
            low = np.where(margin > 0, np.maximum(np.minimum(low, 1 - most_left), _TAIL * mean), mean)
            high = np.where(margin > 0, np.minimum(np.maximum(high, 1 - least_left), 1 - _TAIL * (1 - mean)), mean)
            at_an_end = (mean == 0) | (mean == 1)  # in every run, which does not show that it always is
            low, high = np.where(at_an_end, _wilson(mean, count), (low, high))
    # Values that cannot be of their declared sort get Student's interval, as do those with no spread to go by.
    room = np.minimum(mean, 1 - mean) if sort in ("flag", "share") else mean
    fits = error <= room * (1 + 1e-6)
    return np.where(fits, np.minimum(low, mean), mean - margin), np.where(fits, np.maximum(high, mean), mean + margin)


def paired_difference(own: Floats, base: Floats, sort: Sort) -> Interval:
    """Student's, over the pairs in which both are defined."""
    gaps = Moments.of(own - base)
    margin = _student(gaps.count - 1) * gaps.standard_error()
    return _difference(gaps.mean, margin, int(gaps.count), _as_seen(sort, own, base))


def unpaired_difference(own: Floats, base: Floats, sort: Sort) -> Interval:
    """Welch's. Its `n` is that of the side with fewer runs."""
    first, second = Moments.of(own), Moments.of(base)
    errors, counts = np.array([first.standard_error(), second.standard_error()]), np.array([first.count, second.count])
    margin = np.hypot(*errors)
    if margin > 0:
        margin *= _student(1 / np.sum((errors / margin) ** 4 / (counts - 1)))
    return _difference(first.mean - second.mean, margin, int(counts.min()), _as_seen(sort, own, base))


def speeds_differ(top_speeds: Sequence[float]) -> bool:
    """Whether a comparison of controllers is also one of speeds."""
    return bool(top_speeds) and max(top_speeds) > 1.05 * min(top_speeds)


def _student(freedom: Any) -> Floats:
    """Importing SciPy takes as long as a hundred runs. So for many runs it is Fisher's series, good to eight digits."""
    z, inverse = _NORMAL, 1 / np.where(freedom >= _MANY, freedom, np.nan)
    terms = ([79, 776, 1482, -1920, -945], 92160), ([3, 19, 17, -15], 384), ([5, 16, 3], 96), ([1, 1], 4), ([1], 1)
    series = np.asarray(np.polyval([z * np.polyval(top, z * z) / divisor for top, divisor in terms], inverse), float)
    if np.all((freedom < 1) | (freedom >= _MANY)):
        return series
    from scipy.special import stdtrit

    distinct, places = np.unique(freedom, return_inverse=True)  # it is slow, and a column of steps has few
    return np.where(freedom >= _MANY, series, stdtrit(distinct, 1 - _TAIL)[places].reshape(np.shape(freedom)))


def _wilson(share: Floats, count: Any) -> tuple[Floats, Floats]:
    weight = _NORMAL**2 / count
    centre, margin = share + weight / 2, np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return np.maximum((centre - margin) / (1 + weight), 0), np.minimum((centre + margin) / (1 + weight), 1)


def _gamma(mean: Floats, margin: Floats, least_event: Floats | float) -> tuple[Floats, Floats]:
    """After Fay and Feuer: the mean is taken as a sum of equal events, and the upper end allows for one more.

    Counts that all agree might have had an event fewer, so their lower end has at least that variance.
    """
    variance = (margin / _NORMAL) ** 2
    event = np.maximum(np.where(mean > 0, variance / mean, 0.0), least_event)
    # By Markov's inequality, a sample's mean is seldom 40 times the true one. So the lower end stays above zero.
    low = np.maximum(_gamma_quantile(mean, np.maximum(variance, least_event**2), -_NORMAL), _TAIL * mean)
    return low, _gamma_quantile(mean + event, variance + event**2, _NORMAL)


def _gamma_quantile(mean: Floats, variance: Floats, normal: float) -> Floats:
    """Wilson and Hilferty's approximation."""
    spread = np.where(mean > 0, np.sqrt(variance) / (3 * mean), 0.0)
    return mean * (1 - spread**2 + normal * spread) ** 3


def _as_seen(sort: Sort, own: Floats, base: Floats) -> Sort:
    """A share that was only ever 0 or 1 is a flag."""
    both = np.concatenate((own, base))
    return "flag" if sort == "share" and not ((both > 0) & (both < 1)).any() else sort


def _difference(mean: Floats, margin: Floats, count: int, sort: Sort) -> Interval:
    if sort in ("count", "flag"):  # runs that all agree do not show that every run would
        margin = np.hypot(margin, _UNSEEN / max(count, 1))
    most = 1.0 if sort in ("flag", "share") and abs(mean) <= 1 else np.inf
    return as_interval(mean, np.maximum(mean - margin, -most), np.minimum(mean + margin, most), count)


def as_interval(mean: Any, low: Any, high: Any, count: Any) -> Interval:
    mean, low, high = (None if np.isnan(value) else float(value) for value in (mean, low, high))
    return {"mean": mean, "low": low, "high": high, "n": int(count)}
