from . import equal_accuracy as equal_accuracy
from . import many_predictors as many_predictors
from . import rotation as rotation
from . import tv_averaging as tv_averaging
from . import tv_evaluation as tv_evaluation
from ._reproduce import reproduce as reproduce
