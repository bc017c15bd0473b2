from ...arithmetic.data import Data

class Outer:
    def __init__(self, data: Data) -> None: ...
