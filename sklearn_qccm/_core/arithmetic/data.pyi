from ..problem import Problem
from .columns import Columns

class Data:
    columns: Columns
    def __init__(self, problem: Problem) -> None: ...

def instruction_set() -> str: ...
