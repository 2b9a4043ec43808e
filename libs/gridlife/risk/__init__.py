"""Failures of all kinds, from the physics and a utility's records together.

At age a, a converter fails at the rate λ · g^γ · u · s(a) + w · h(a / θ) / θ. The first term is its random and early
failures: the design's rate λ, its stress g, the frailty u of its site and of itself, and a power of age s. The second
is wear-out: the hazard h from `lifetime`, with the design's life scaled by θ and its Weibull shape by κ, and a frailty
w of the row's own.
"""
