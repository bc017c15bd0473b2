from ...arithmetic.data import Data

class Ascent:
    def __init__(self, data: Data) -> None: ...
