from ._audit import audit as audit
from ._layout import table as table
from ._style import curve as curve
from ._style import figure as figure
from ._table import Table as Table
