"""Prints one model, under comments that give its answers: `PYTHONPATH=scripts python -m textbook SEED [--held-out]`."""

import argparse

from textbook import model


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m textbook", description="Print a model with a known count.")
    parser.add_argument("seed", type=int, help="chooses the family, its parameters and the encoding")
    parser.add_argument("--held-out", action="store_true", help="draw from the held-out families")
    arguments = parser.parse_args()
    made = model(arguments.seed, arguments.held_out)
    print(f"c {made.family}: log10 of the count is {made.log10:.6f}")
    for variable, chance in sorted(made.marginals.items()):
        print(f"c variable {variable} has posterior probability {chance:.6g}")
    print(made.text, end="")


if __name__ == "__main__":
    main()
