from typing import Any

class Bound:
    def __init__(self, node: Any) -> None: ...
