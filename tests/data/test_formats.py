import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mcsim as mc
from mcsim.data import _files

DATES = pd.date_range("2001-01-01", periods=2500, name="date")
LONG = pd.DataFrame(np.random.default_rng(1).normal(size=(2500, 2)), DATES, ["y", "a"])
LONG.iloc[1200, 1] = np.nan
SHORT = LONG[:9]
TEXT = LONG.assign(note="a, b").to_csv(lineterminator="\n")
MIDDLE = TEXT.splitlines()[1500]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return mc.data.read_table(tmp_path / "file", **options)

    return read


def saved(write, **options):
    write(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


FORMATS = {
    "gzip": lambda: gzip.compress(SHORT.to_csv().encode()),
    "bzip2": lambda: bz2.compress(SHORT.to_csv().encode()),
    "xz": lambda: lzma.compress(SHORT.to_csv().encode()),
    "parquet": lambda: saved(SHORT[::-1].to_parquet),
    "stata 10": lambda: saved(SHORT.to_stata, convert_dates={"date": "td"}),
    "stata 14": lambda: saved(SHORT.to_stata, version=118),
}


@pytest.mark.parametrize("make", FORMATS.values(), ids=FORMATS)
def test_every_format_gives_the_table_and_half_of_it_an_error(read, make):
    content = make()
    frame = read(content)
    assert list(frame.index) == list(SHORT.index)
    np.testing.assert_array_equal(frame, SHORT)
    with pytest.raises(mc.InputError, match=r"damaged|cannot be read"):
        read(content[: len(content) // 2])


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FORMATS["gzip"]())))
    np.testing.assert_array_equal(mc.data.read_table("-"), SHORT)
    with pytest.raises(mc.InputError, match="standard input is empty"):
        mc.data.read_table("-")


def test_parquet_names_its_extra(read, monkeypatch):
    content = FORMATS["parquet"]()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(mc.InputError, match=r"forecast-mcsim\[parquet\]"):
        read(content)


def test_what_unpacks_beyond_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(_files, "MOST_BYTES", 10**4)
    with pytest.raises(mc.InputError, match="unpacked, is over the limit"):
        read(gzip.compress(b"1,2\n" * 10**4))


def test_an_old_workbook_is_called_that(read):
    with pytest.raises(mc.InputError, match="old Excel"):
        read(bytes.fromhex("0902060002001000") + bytes(40))


@pytest.mark.parametrize(
    "far",
    [
        '<x:row r="900000"><x:c r="XFD900000"><x:v>1</x:v></x:c></x:row>',
        "<row r='900000'><c t='n' r='xfd900000'><v>1</v></c></row>",
        '<row r="900000">' + "<c/>" * 99 + "<c><v>1</v></c></row>",
    ],
)
def test_a_far_cell_is_refused_however_it_is_written(read, far):
    book = openpyxl.Workbook()
    book.active["A1"] = 1
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(saved(book.save))) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).decode().replace("</sheetData>", far + "</sheetData>")
            )
    with pytest.raises(mc.InputError, match=r"900000.*20,000,000 cells"):
        read(changed.getvalue())


def test_a_far_cell_of_an_opendocument_sheet_is_refused(read):
    rows = (
        '<table:table-row table:number-rows-repeated="899999"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="99"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f"<table:table>{rows}</table:table>")
    with pytest.raises(mc.InputError, match=r"row 900000.*20,000,000 cells"):
        read(content.getvalue())


LONG_FILES = {
    "plain": TEXT,
    "windows": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "windows encoding": TEXT.replace(MIDDLE, MIDDLE.replace("a, b", "é")).encode("cp1252"),
    "title and note": "Forecasts\n\n" + TEXT + "\nSource: the bank\n",
    "decimal commas": LONG.to_csv(sep=";", decimal=","),
    "an odd spelling of missing": LONG.to_csv(na_rep="N/a"),
    "trailing separators": TEXT.replace("\n", ",\n"),
    "an empty line": TEXT.replace(MIDDLE, "\n" + MIDDLE),
    "an empty row": TEXT.replace(MIDDLE, ",,,\n" + MIDDLE),
    "a comment": TEXT.replace(MIDDLE, "# checked,,,\n" + MIDDLE),
    "a cell of two lines": TEXT.replace(MIDDLE, MIDDLE.replace("a, b", "a\nb")),
}


@pytest.mark.parametrize("content", LONG_FILES.values(), ids=LONG_FILES)
def test_long_files_are_read_exactly(read, content):
    frame = read(content, columns=["y", "a"])
    assert list(frame.index) == list(DATES)
    np.testing.assert_array_equal(frame, LONG)


def test_damage_deep_in_a_long_file_has_its_line(read):
    date, y, *_ = MIDDLE.split(",")
    for old, new, message in (
        (y, "oops", "'oops' in the column 'y'"),
        (date, "2005-02-31", "'2005-02-31' is not a date"),
        (MIDDLE, MIDDLE + ",9", "it has 5 cells"),
    ):
        with pytest.raises(mc.InputError, match=f"line 1502: {message}"):
            read("Title\n" + TEXT.replace(old, new), columns=["y", "a"])
    with pytest.warns(mc.ReliabilityWarning, match="line 1501: it has 2 cells"):
        read(TEXT.replace(MIDDLE, f"{date},{y}"))


@pytest.mark.parametrize(
    "header",
    [
        ",a,a,b,b,y\n,q95,q99,q95,q99,\ndate,,,,,",
        "date,a,,b,,y\n,q95,q99,q95,q99,",
        ",a,,b,,\ndate,q95,q99,q95,q99,y",
    ],
)
def test_a_header_of_two_rows_gives_joined_names(read, header):
    frame = read(f"{header}\n2001Q1,1,2,3,4,5\n2001Q2,6,7,8,9,0\n2001Q3,6,7,8,9,0\n")
    assert list(frame) == ["a q95", "a q99", "b q95", "b q99", "y"]
    assert (frame.index.name, frame.iloc[0].tolist()) == ("date", [1, 2, 3, 4, 5])


@pytest.mark.parametrize(
    "text",
    ['x,y\n" $1,170 ",1\n $(350),2\n', "x;y\n1.170 €;1\n-350 €;2\n", "x\ty\n£1,170\t1\n-£350\t2\n"],
)
def test_amounts_of_money_have_no_three_decimals(read, text):
    assert read(text)["x"].tolist() == [1170, -350]


def test_a_period_index_survives_parquet_in_a_fresh_process(tmp_path):
    quarters = pd.period_range("2001Q1", periods=9, freq="Q")
    SHORT.set_axis(quarters)[::-1].to_parquet(tmp_path / "file")
    code = "import mcsim, sys; print(*mcsim.data.read_table(sys.argv[1]).index)"
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "file"], text=True)
    assert printed.split() == list(map(str, quarters))


def test_statas_value_labels_and_bare_days(read):
    frame = pd.DataFrame(
        {"date": [21917, 21916, 21915], "y": [1, 2, 9], "z": [1, 2, 2], "w": [1, 2, 1]}
    )
    labels = {"y": {9: "refused"}, "z": {1: "same", 2: "same"}, "w": {1: "north", 2: "south"}}
    content = saved(frame.to_stata, write_index=False, value_labels=labels)
    found = read(content)
    assert list(found.index) == list(pd.date_range("2020-01-01", periods=3))
    assert found.to_dict("list") == {
        "y": [9, 2, 1],
        "z": [2, 2, 1],
        "w": ["north", "south", "north"],
    }
    assert read(content, columns=["w"])["w"].tolist() == [1, 2, 1]


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Москва", "cp1251"),
        ("Казань", "koi8-r"),
        ("北京市", "gbk"),
        ("東京都", "shift_jis"),
        ("서울", "euc-kr"),
        ("Αθήνα", "cp1253"),
    ],
)
def test_labels_in_another_encoding_are_refused_until_it_is_named(read, label, encoding):
    content = SHORT.assign(city=label).to_csv().encode(encoding)
    with pytest.raises(mc.InputError, match="encoding="):
        read(content)
    assert set(read(content, encoding=encoding)["city"]) == {label}


def test_a_wrong_encoding_is_named(read):
    with pytest.raises(mc.InputError, match="no encoding 'latin-99'"):
        read("a,b\n1,2\n", encoding="latin-99")
    with pytest.raises(mc.InputError, match="not in utf-8"):
        read("a,é\n1,2\n".encode("cp1252"), encoding="utf-8")


@pytest.mark.parametrize("form", ["%d%m%Y", "day %j of %Y", "%Y年%m月%d日", "%y%m%d", "%Y|%d|%m"])
def test_a_format_reads_dates_outside_the_list(read, form):
    text = SHORT[::-1].to_csv(date_format=form, index_label="when")
    assert list(read(text, date_format=form).index) == list(SHORT.index)
    with pytest.raises(mc.InputError, match=r"line 2: 'x' does not have the format"):
        read(text.replace(f"{SHORT.index[-1]:{form}}", "x"), date_format=form)


def test_the_header_row_may_be_named(read):
    text = "first,second,third\n\n2001,2002,2003\n1,2,3\n4,5,6\n"
    assert read(text, header_row=3).to_dict("list") == {
        "2001": [1, 4],
        "2002": [2, 5],
        "2003": [3, 6],
    }
    with pytest.raises(mc.InputError, match="line 2 is empty"):
        read(text, header_row=2)


def test_lines_are_counted_past_cells_that_span_lines(read):
    with pytest.raises(mc.InputError, match="line 5: 'oops'"):
        read('y,note\n1,"a, b\nc"\n\noops,d\n2,e\n', columns=["y"])


def test_a_folder_is_stacked_with_the_columns_that_its_paths_give(tmp_path):
    for team, text in (("one", "date,y\n2001,1\n2002,2\n"), ("two", "Y;Date\n3,5;2001\n")):
        for kind in ("a", "b"):
            (tmp_path / team / f"kind={kind}").mkdir(parents=True)
            (tmp_path / team / f"kind={kind}" / "part.csv").write_text(text)
    (tmp_path / "README.md").write_text("No table")
    (tmp_path / "one" / ".hidden.csv").write_text("No table")
    found = mc.data.read_table(tmp_path, dates=False)
    assert found["y"].tolist() == [1, 2, 1, 2, 3.5, 3.5]
    assert (found["folder"] + found["kind"]).tolist() == [
        "onea",
        "onea",
        "oneb",
        "oneb",
        "twoa",
        "twob",
    ]
    (tmp_path / "one" / "kind=b" / "part.csv").write_text("date,y\n2001,1\n2002,oops\n")
    with pytest.raises(mc.InputError, match=r"line 3 of one/kind=b/part\.csv: 'oops'"):
        mc.data.read_table(tmp_path, dates=False)
