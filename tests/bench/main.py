"""Prints the tables of docs/accuracy-and-speed.md."""
import argparse

import accuracy
import pace
import protein
import speed
import voxels
from measuring import CORES, fresh_daemon

USUAL = {"transform": speed.against_sine_transform, "superlu": speed.against_others,
         "transfers": speed.transfers, "memory": speed.memory, "kinds": pace.kinds,
         "electrodes": pace.electrodes, "bodies": pace.many_bodies, "charges": pace.many_charges,
         "protein": protein.against_apbs, "voxels": voxels.against_scipy,
         "schemes": accuracy.schemes}
TABLES = {**USUAL, "image": voxels.large_image, "hypre": voxels.against_hypre,
          "convergence": accuracy.convergence}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE",
                        help=f"any of {', '.join(TABLES)}; all but the last three by default")
    chosen = parser.parse_args().tables or USUAL
    if not set(chosen) <= set(TABLES):
        parser.error(f"the tables are {', '.join(TABLES)}")
    print(f"Measured on {CORES} cores.")
    with fresh_daemon() as daemon:
        for name in chosen:
            TABLES[name](daemon)


if __name__ == "__main__":
    main()
