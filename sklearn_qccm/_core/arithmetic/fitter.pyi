from collections.abc import Collection

from ..pool import Candidate
from .data import Data

class Fitter:
    work: int
    def __init__(self, data: Data) -> None: ...
    def evaluate(self, units: Collection[int]) -> Candidate: ...
    def last_coefficients(self) -> list[float]: ...
