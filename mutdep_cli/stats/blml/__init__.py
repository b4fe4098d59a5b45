"""The paper's estimator: band-limited maximum likelihood (BLML) densities, and the plug-in d² between them.

    kernel.py     the sinc kernel S of the paper's (9), as thin factors
    solver.py     the likelihood equations of the paper's (10)
    marginal.py   the fit of one column, and joint.py that of a pair, which gives the paper's (11): BLMLQuick
    unbinned.py   BLMLTrivial and BLML-BQP, on the points themselves

Nothing here knows of ranks, of chance or of how the cut-off was chosen.
"""
