"""The exports of survey instruments and GIS programs, laid out as those write them."""

from fractions import Fraction

import pytest

from sobit import InputError
from sobit.formats.table import Columns, read_array, read_queries

SURVEY = "700.5 310.2 12.5; 712.1 305.9 13.1; 704.4 322.7 11.8; 719.3 318.4 12.2"
LABELS = ["CP1", "17", "4", "230"]


def export(header, row):
    """Write the survey, with i counting from 0, k from 1, and p being point numbers with gaps."""
    lines = [
        row.format(*point.split(), i=i, k=i + 1, p=[7, 8, 100, 52][i], label=LABELS[i])
        for i, point in enumerate(SURVEY.split(";"))
    ]
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *((f"{name},x,y,z", "{p},{0},{1},{2}") for name in ["FID", "OBJECTID", "pid", "Pt#"]),
        *((f"{name},x,y,z", "{p},{0},{1},{2}") for name in ["StationID", "ogc_fid", "Punktnr."]),
        ("Point ID,Northing,Easting,Elevation,Code", "{k},{0},{1},{2},TOPO"),
        ("Point Name,Northing,Easting,Elevation,Code", "{label},{0},{1},{2},10{i}"),
        ("Shot,x,y,z", "10{k},{0},{1},{2}"),
        ("", "{k},{0},{1},{2},IRON PIN"),
        ("", "100{i} {0} {1} {2}"),
        ("", "{i}.000e+00 {0} {1} {2}"),
        ("OID_,pointid,grid_code,POINT_X,POINT_Y", "{k},{k},{2},{0},{1}"),
        ("OBJECTID *\tShape *\tId\tPOINT_X\tPOINT_Y\tRASTERVALU", "{k}\tPoint\t0\t{0}\t{1}\t{2}"),
        ("X,Y,Z,fid,name", '{0},{1},{2},"{p}",well'),
        ("east|north|cat|value", "{0}|{1}|{k}|{2}"),
        ("WKT,fid,elev", '"POINT ({0} {1})","{k}",{2}'),
        ("WKT,name", '"POINT Z ({0} {1} {2})",well'),
    ],
)
def test_an_export_is_a_surface_with_a_note(read, header, row):
    table = read(export(header, row))
    assert table.equals(SURVEY)
    assert "left out column" in table.notes


@pytest.mark.parametrize(
    ("header", "row", "doubt"),
    [
        ("", "{p},{0},{1},{2}", "column 1 may only number the rows"),
        ("", "{k},{0},{2}", "column 1 may only number the rows"),
        ("", "190{k},{0},{1},{2}", "column 1 may only number the rows"),
        ("", "{0},{1},{2},{k}", "column 4 may only number the rows"),
        ("Messung,x,y,z", "{k},{0},{1},{2}", "'Messung' may only number the rows"),
        ("station,y,z", "{p},{1},{2}", "'station' may only number the rows"),
        ("Easting,Northing,Height,RMS,Sats", "{0},{1},{2},0.{p},9", "axes of a map"),
        ("z,x,y", "{2},{0},{1}", "axes of a map"),
        ("", "{0} {1} {2} 90 80 70", "no header names the columns"),
    ],
)
def test_a_doubt_keeps_every_column_and_is_put_to_the_user(read, header, row, doubt):
    table = read(export(header, row))
    assert len(table.names) == row.count(",") + row.count(" ") + 1
    assert doubt in table.notes
    assert "--coords" in table.notes


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("year,flow", "187{k},{2}"),
        ("", "187{k},{2}"),
        ("id,flow", "{k},{2}"),
        ("Jahr,y,z", "187{k},{1},{2}"),
        ("x,y,z,v", "{k},{0},{1},{2}"),
        ("humid,lipid,acid", "{p},{p}{p},{2}"),
        ("refractive index,y,z", "{p},{1},{2}"),
        ("lon,lat,depth,salinity", "{0},{1},{p},{2}"),
    ],
)
def test_coordinates_stay_without_a_note(read, header, row):
    table = read(export(header, row))
    assert (len(table.names), table.notes) == (row.count(",") + 1, "")


def test_row_numbers_that_are_asked_for_are_kept(read):
    table = read(export("", "{k},{0},{1},{2}"), coords=("1", "2", "3"))
    assert (table.rows[1][0], table.notes) == (2, "")
    assert read_array(export("", "{k},{0},{1},{2}").encode(), "a")[0].shape == (4, 4)


@pytest.mark.parametrize(
    ("header", "row"),
    [("FID,a,b", "{k},{0},{1}"), ("", "{k},{0},{1},{2}"), ("WKT,a", '"POINT ({0} {1})",b')],
)
def test_queries_are_read_as_the_data_are(read, header, row):
    queries = read_queries(export(header, row).encode(), "q", Columns.unnamed(2))
    assert queries.points.tolist() == [each[:2] for each in read(export("", "{0},{1},{2}")).rows]


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ('''"48°10'30""N"''', 48 + Fraction(7, 40)),
        ("S48 10.5", -48 - Fraction(7, 40)),
        ("-0:30:36", Fraction("-0.51")),
        ("11.25 W", Fraction("-11.25")),
        ("7° 30′ 0″ E", Fraction("7.5")),
    ],
)
def test_angles(read, cell, degrees):
    assert read(f"Latitude,h\n{cell},5\n3.5,6").rows == [[degrees, 5], [3.5, 6]]


@pytest.mark.parametrize("mark", ["\t", ";", ",", "|"])
def test_the_space_in_an_angle_is_not_the_delimiter(read, mark):
    text = "lat,lon,h\nN48 10.5,W11 30.0,5\nN49 15.0,E12 45.0,6".replace(",", mark)
    assert read(text).rows == [[48 + Fraction(7, 40), -11.5, 5], [49.25, 12.75, 6]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,h\n48°70'N,5", "minutes or seconds out of place"),
        ("lat,h\n48°10'N,5\n-48°10'S,6", "line 3.* not an angle"),
        ("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 9\n1 2\n3 4", "raster grid"),
        (export("", "{k},{0},{1},{2},1") + "\n5,1,2,3,IP", "'IP' is not a number; --coords"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("code", ["-9999", "-999.25", "-3.4028235e38"])
def test_a_code_for_no_data_is_noted_if_it_stands_apart(read, code):
    table = read(f"x,z\n0,31.5\n1,{code}\n2,<Null>\n3,30")
    assert table.rows[1][1] == Fraction(code)
    assert "code for no data: line 3" in table.notes
    assert read("x,z\n0,-8000\n1,-9999\n2,-300").notes == ""
