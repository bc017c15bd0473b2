from ...arithmetic.data import Data

class Descent:
    def __init__(self, data: Data) -> None: ...
