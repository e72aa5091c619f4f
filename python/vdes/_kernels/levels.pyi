import numpy as np
from numpy.typing import ArrayLike, NDArray

def block_powers(samples: ArrayLike, size: int, /) -> NDArray[np.float64]: ...
def windowed_rows(
    samples: ArrayLike, hop: int, window: ArrayLike, row_size: int, /
) -> NDArray[np.complex64]: ...
def squared_magnitudes(samples: ArrayLike, /) -> NDArray[np.float32]: ...
def accumulate(
    rows: ArrayLike, chosen: ArrayLike, total: NDArray[np.float64], largest: NDArray[np.float32], /
) -> None: ...

class Peaks:
    power: float
    rail: float
    flats: int
    all_finite: bool
    def process(self, samples: ArrayLike, /) -> None: ...
