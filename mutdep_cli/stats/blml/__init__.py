"""The paper's estimator: band-limited maximum likelihood (BLML) densities, and the plug-in d² between them."""
