"""The experiments that ``configs/experiments`` declares and ``reverselog reproduce`` runs."""
