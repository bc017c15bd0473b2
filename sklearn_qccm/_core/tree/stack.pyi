from ..arithmetic.data import Data

class NodeStack:
    def __init__(self, data: Data) -> None: ...
