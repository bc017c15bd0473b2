"""The command line of the stress runs that stop at the first fault."""

import argparse

from threadpoolctl import threadpool_limits


def run_seeds(check, description, count=5000):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=count)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for seed in range(arguments.first, arguments.first + arguments.count):
            try:
                check(seed)
            except BaseException as error:
                error.add_note(f"Repeat it with --first {seed} --count 1.")
                raise
    print(f"All {arguments.count} problems agree with their judges.")
