"""This package forecasts failures of all kinds, from the physics and a utility's records together.

At age a, a converter fails at random at the rate r · s(a), where r = λ · g^γ · u. That is the design's rate λ, its
stress g, the frailty u of its site and of itself, and a power of age s. A share p of those failures end the unit.

    repairs         (1 − p) · r · (s(a) + ρ · m(a))
    replacements    p · r · s(a) + w · h(a / θ) / θ

Repairs may rise late in life, by ρ · m(a), and are never wear-outs. The wear-out h is the hazard from `lifetime`, with
the design's life scaled by θ and its Weibull shape by κ, and a frailty w of the row's own. The first units of a bad
batch have a shorter θ. The log sees both rates through a level of reporting that may move with the date.
"""
