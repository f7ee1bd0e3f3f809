"""Arrays in; log-likelihood, score and information out."""
