"""The generalized extreme value distribution of block maxima."""
