"""The simulations behind the manual's figures. Run one as ``python -m studies.coverage``."""
