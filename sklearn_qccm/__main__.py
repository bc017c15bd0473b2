"""python -m sklearn_qccm verify proof.json data.csv --target NAME"""

import sys

from ._command.verify import main

if __name__ == "__main__":
    sys.exit(main())
