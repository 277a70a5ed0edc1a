from ._public.fred import read_fred as read_fred
from ._public.fred import read_fred_md as read_fred_md
from ._public.philadelphia import read_greenbook as read_greenbook
from ._public.philadelphia import read_spf as read_spf
from ._public.philadelphia import read_vintages as read_vintages
from ._public.welch_goyal import read_welch_goyal as read_welch_goyal
from .tables import read_table as read_table
