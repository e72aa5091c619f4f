import numpy as np
from numpy.typing import ArrayLike, NDArray

def block_powers(samples: ArrayLike, size: int, /) -> NDArray[np.float64]: ...
def accumulate(
    rows: ArrayLike, chosen: ArrayLike, total: NDArray[np.float64], largest: NDArray[np.float32], /
) -> None: ...

class Peaks:
    power: float
    rail: float
    flats: int
    all_finite: bool
    def process(self, samples: ArrayLike, /) -> None: ...

class Periodogram:
    def __init__(self, window: ArrayLike, hop: int, size: int, /) -> None: ...
    def process(self, samples: ArrayLike, /) -> NDArray[np.float32]: ...
