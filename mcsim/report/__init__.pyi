from ._style import curve as curve
from ._style import figure as figure
