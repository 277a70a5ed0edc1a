from ._calibrate import Calibration as Calibration
from ._calibrate import calibrate as calibrate
from ._compare import Comparison as Comparison
from ._compare import compare as compare
from ._difference import paired_difference as paired_difference
from ._power import size_adjusted_power as size_adjusted_power
from ._power import warp_speed as warp_speed
from ._solve import solve as solve
