"""The σ sweep for `3x3`, whose optimum the paper puts near log σ = -2."""

from figure6 import sigma_study

if __name__ == "__main__":
    sigma_study("3x3", (-3, -1), values=7, chains=10, iterations=50_000, name="sweep-3x3", about=__doc__)
