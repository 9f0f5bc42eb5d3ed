"""Signs are logarithms, so that the judge sees small and large values on one scale."""

import numpy as np

from pipeline.arrays import Floats

# Each sign has a name, and one value or one row for each candidate.
Signs = dict[str, Floats]


def of_snr(ratio: Floats) -> Floats:
    return np.log1p(np.minimum(ratio, 1e5) / 2)


def of_ratio(part: Floats | float, whole: Floats | float) -> Floats:
    return np.asarray(np.log(np.clip(part / (whole + 1e-300), 0.003, 300)))
