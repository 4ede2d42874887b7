"""The bits of the ``flag`` variable."""

from enum import IntFlag


class Flag(IntFlag):
    """What is wrong or doubtful in one cell. Test with ``result.flag & Flag.SEASONAL > 0``."""

    #: No valid value. The results are NaN.
    NO_DATA = 1
    #: Under 10 blocks' worth of data. Under 3 (5 for a GEV) the results are NaN.
    FEW_BLOCKS = 2
    #: All values are equal. The results are NaN.
    CONSTANT = 4
    #: Some values are missing.
    MISSING = 8
    #: Infinities or an undeclared netCDF fill value were counted as missing.
    INVALID_VALUES = 16
    #: Many block maxima share one value, or ``ties="max"`` inflates the estimate by over 5%.
    HEAVY_TIES = 32
    #: The extremes bunch in one part of the year, which reads as clustering.
    SEASONAL = 64
    #: The estimate was above 1 and was capped.
    CLIPPED = 128
    #: A fit found no optimum. Its results are NaN.
    NOT_CONVERGED = 256
    #: The GEV shape is at most -0.5 or above 2.
    IRREGULAR_SHAPE = 512
    #: A standard error or an interval limit does not exist or was not found. It is NaN.
    NO_INTERVAL = 1024
    #: Under 10 exceedances or 5 clusters. With too few to estimate from, the results are NaN.
    FEW_EXCEEDANCES = 2048
    #: Breaks in the record bias a K-gaps or D-gaps estimate; ``censored="all"`` removes that.
    GAP_BIAS = 4096


# numba cannot combine IntFlag members, so the kernels use plain integers.
NO_DATA = Flag.NO_DATA.value
FEW_BLOCKS = Flag.FEW_BLOCKS.value
CONSTANT = Flag.CONSTANT.value
MISSING = Flag.MISSING.value
INVALID_VALUES = Flag.INVALID_VALUES.value
HEAVY_TIES = Flag.HEAVY_TIES.value
SEASONAL = Flag.SEASONAL.value
CLIPPED = Flag.CLIPPED.value
NOT_CONVERGED = Flag.NOT_CONVERGED.value
IRREGULAR_SHAPE = Flag.IRREGULAR_SHAPE.value
NO_INTERVAL = Flag.NO_INTERVAL.value
FEW_EXCEEDANCES = Flag.FEW_EXCEEDANCES.value
GAP_BIAS = Flag.GAP_BIAS.value
