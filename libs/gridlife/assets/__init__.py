"""One model of each asset: how often it fails, how sure that is, and where each figure came from.

The physics, the outage log, the register and the study may each have something to say about an asset. `sources` says
which of them wins. Every decision and every forecast that is shown is made from the result.
"""
