from ._audit import audit as audit
from ._layout import table as table
from ._plots import power_curves as power_curves
from ._plots import pvalue_plot as pvalue_plot
from ._plots import size_map as size_map
from ._style import curve as curve
from ._style import figure as figure
from ._table import Table as Table
