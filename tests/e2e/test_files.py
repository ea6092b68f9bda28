"""Arrays in every format give the numbers that were saved, or an error that names the place."""
import gzip
import zipfile

import numpy as np
import pytest

from daemons import npy_bytes
from jobs import Command
from specimens import picture, pillow_tiff, tiff, written

RANDOM = np.random.default_rng(13)
VALUES = np.round(RANDOM.normal(size=(9, 6)) * 1500, 2)
STACK = RANDOM.integers(0, 2 ** 32, (21, 18, 4), "u4")


def walls_job(field, shape, **top):
    """Every number shows in the solution, since the array gives both the walls and the source."""
    grid = {"min": [0] * len(shape), "max": list(shape), "shape": list(shape)}
    return {"grid": grid, "source": field, "boundary": {"dirichlet": field}, **top}


def assert_holds(daemon, file, data, array, top=(), **keys):
    data = data.encode() if isinstance(data, str) else data
    got = daemon.field(walls_job({"file": file, **keys}, array.shape, **dict(top)), {file: data})
    assert np.array_equal(got.T if top else got, daemon.field(
        walls_job({"file": "a.npy"}, array.shape), {"a.npy": array}))


def refusal(daemon, file, data, nodes=VALUES.shape, **keys):
    data = data.encode() if isinstance(data, str) else data
    problem = daemon.post("/v1/solve", walls_job({"file": file, **keys}, nodes), {file: data})
    assert problem.expect(422).json()["pointer"].startswith("/boundary/dirichlet")
    return problem.json()["detail"]


# ---- Tables

def table(separator=",", cell="{:.2f}".format, ending="\n", values=VALUES):
    return "".join(separator.join(map(cell, row)) + ending for row in values)


def localised(thousands, decimals):
    return lambda value: f"{value:,.2f}".translate({ord(","): thousands, ord("."): decimals})


def with_row_labels(header, label):
    return header + "".join(f"{label.format(i)},{row}\n" for i, row in enumerate(table().split()))


TABLES = {
    "commas": table(), "tabs": table("\t"), "padded": table(" , "), "bars": table("|"),
    "aligned": table(" ", "{:12.2f}".format), "CR": table(ending="\r"),
    "CR LF, unended": table(ending="\r\n").strip(), "trailing commas": table(ending=",\n"),
    "quoted": table(cell='"{:.2f}"'.format), "signed": table(cell="{:+.2f}".format),
    "Fortran": table(" ", "{:.8E}".format).replace("E", "D"),
    "typographic": table().replace("-", "−"),
    "accountants": table(cell=lambda value: f"({-value:.2f})" if value < 0 else f"{value:.2f}"),
    "German": "\ufeff" + table(";", localised(".", ",")),
    "French": table(";", localised("\u202f", ",")), "Swiss": table(";", localised("'", ".")),
    "Latin-1": ("Größe\n" + table(";", localised("\xa0", ","))).encode("cp1252"),
    "decimal commas and spaces": table(" ", localised("", ",")),
    "decimal commas in quotes": table(",", lambda value: f'"{localised("", ",")(value)}"'),
    "thousands in quotes": table(cell='"{:,.2f}"'.format),
    "UTF-16": table("\t", ending="\r\n").encode("utf-16"), "sep": "sep=;\n" + table(";"),
    "title": "Level set, run 7\n\nRows,9\na,b,c,d,e,f\nm,m,m,m,m,m\n" + table(),
    "comments": "# 9 6\n" + table(" ").replace("\n", "\n% more\n\n", 1),
    "fenced": f"```\n{table()}```",
    "margins": ",,,,,,\n," + table().replace("\n", "\n,") + ",,,,,\n",
    "pandas": with_row_labels(",0,1,2,3,4,5\n", "{}"),
    "R": with_row_labels('"","V1","V2","V3","V4","V5","V6"\n', '"{}"'),
    "one column": table(values=VALUES.reshape(-1, 1)), "one row": table(values=[VALUES.ravel()]),
}


@pytest.mark.parametrize("form", TABLES)
def test_tables(daemon, form):
    assert_holds(daemon, "a.txt", TABLES[form], VALUES)


def test_tables_follow_array_axes(daemon):
    assert_holds(daemon, "a.csv", table(values=VALUES.T), VALUES, top={"array_axes": "yx"})


@pytest.mark.parametrize("gap", ["", "NaN", "NA"])
def test_gaps_in_a_table_keep_their_rows(daemon, gap):
    x, y = np.meshgrid(*[np.linspace(-1, 1, 33)] * 2, indexing="ij")
    phi = np.hypot(x - 0.03, y + 0.05) - 0.4
    phi[abs(phi) > 0.33] = np.nan
    job = {"grid": {"min": [-1, -1], "max": [1, 1], "shape": [33, 33]},
           "boundary": {"dirichlet": 0},
           "interfaces": [{"level_set": {"file": "phi"}, "flux_jump": 1}]}
    text = table(cell=repr, values=phi.tolist()).replace("nan", gap)
    assert np.array_equal(daemon.field(job, {"phi": text.encode()}),
                          daemon.field(job, {"phi": phi}))


@pytest.mark.parametrize("text, words", [
    ("1,2,3\n4,n/a,6\n", '"n/a" in column 2 of line 2'),
    ("#DIV/0!,2,3\n4,5,6\n", '"#DIV/0!" in column 1 of line 1'),
    ("a,b\n1,2\n3,inf\n", '"inf" in column 2 of line 3'),
    ("1,2,3\n\n4,5\n7,8,9\n", "2 cells on line 3, but 3"),
    ("0,5;1\n2;0.25\n", '"0.25" in column 2 of line 2, but "0,5" on line 1'),
    ("1.250;7\n12.000;8\n", "decimals or thousands"), ("1,250\t7\n3\t8\n", "decimals or thousands"),
    ("x,y\n", "no rows of numbers"), ("\x01\x02\x00\x03", '"dtype"')])
def test_a_wrong_table_is_named(daemon, text, words):
    assert words in refusal(daemon, "a.csv", text)


@pytest.mark.parametrize("text, voxels, doubted", [
    ("0,1,2\n1,1,1\n1,1,1\n", [3, 3], True), ("0,1,1\n1,1,1\n2,1,1\n", [3, 3], True),
    ("0.0,1,2\n1,1,1\n", [2, 3], False), (",0,1,2\n0,0,1,2\n1,1,1,1\n", [2, 3], False)])
def test_what_may_be_labels_is_data_with_a_warning(daemon, text, voxels, doubted):
    job = {"grid": {"spacing": 1}, "voxels": {"beta": {"file": "a"}}, "boundary": {"dirichlet": 0}}
    reply = daemon.post("/v1/solve", job, {"a": text.encode()}).expect(200).json()
    assert reply["grid"]["shape"] == voxels
    assert [each["code"] for each in reply["warnings"]] == ["table_labels"] * doubted
    job["grid"]["shape"] = voxels
    assert not daemon.solve(job, {"a": text.encode()})["warnings"]


@pytest.mark.parametrize("heading, warnings", [("", "1"), ("x,y\n", "0")])
def test_a_list_may_start_with_labels(daemon, heading, warnings):
    reply = daemon.post("/v1/solve?format=npy&field=probes",
                        walls_job(1, (9, 6), probes={"file": "a"}),
                        {"a": f"{heading}0,1\n2.5,3.0\n".encode()})
    assert reply.array()[:, :2].tolist() == [[0, 1], [2.5, 3]]
    assert reply.headers["X-Cfm-Warnings"] == warnings


def test_labels_that_do_not_fit_the_grid_are_named(daemon):
    assert "first row is labels" in refusal(daemon, "a.csv", "0,1,2,3,4,5\n" + table())


# ---- Archives and raw files

@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(daemon, save):
    assert_holds(daemon, "a.npz", written(lambda f: save(f, VALUES)), VALUES)
    large = np.asfortranarray(np.tile(STACK, (3, 2, 3)).astype(">u4"))
    both = written(lambda f: save(f, phi=VALUES, stack=large))
    assert_holds(daemon, "a.npz", both, large, name="stack")
    assert '"phi", "stack"' in refusal(daemon, "a.npz", both)
    assert '"phi", "stack"' in refusal(daemon, "a.npz", both, name="psi")
    assert "cut short" in refusal(daemon, "a.npz", both[:-30])


def zipped(name, data):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(name, data)
    return written(write)


def test_an_archive_is_checked(daemon):
    sound = zipped("a.npy", npy_bytes(VALUES))
    checksum = sound.rindex(b"PK\1\2") + 16
    assert "damaged" in refusal(daemon, "a.npz", sound[:checksum] + bytes(4) + sound[checksum + 4:])
    assert "workbook" in refusal(daemon, "a.xlsx", zipped("xl/workbook.xml", "<a/>"))


def test_what_an_archive_expands_to_counts_before_it_is_expanded(start_daemon):
    small = start_daemon("--workers", 0, "--max-memory", "100M")
    zeros = written(lambda f: np.savez_compressed(f, np.zeros((4000, 4000), "u1")))
    field = {"file": "a.npz", "grid": {"min": [0, 0], "max": [9, 6]}}
    reply = small.post("/v1/jobs", walls_job(field, (9, 6)), {"a.npz": zeros}).expect(422)
    assert reply.json()["code"] == "too_large"


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "float32", "int16", ">i4", "uint8", "bool"])
def test_raw(daemon, dtype):
    array = (VALUES > 0 if dtype == "bool" else abs(VALUES) % 200).astype(dtype)
    assert_holds(daemon, "a.raw", array.tobytes(), array, dtype=dtype)
    assert_holds(daemon, "a", array.T.tobytes(), array, top={"array_axes": "yx"}, dtype=dtype,
                 shape=[6, 9])


@pytest.mark.parametrize("keys, words", [
    ({}, 'give its "dtype"'), ({"dtype": "real"}, "unknown dtype"),
    ({"dtype": "<f4"}, "the shape [108]"), ({"dtype": "<f8", "shape": [9, 5]}, "has 45 numbers")])
def test_a_wrong_raw_file_is_named(daemon, keys, words):
    assert words in refusal(daemon, "a.raw", VALUES.tobytes(), **keys)


# ---- Images

@pytest.mark.parametrize("dtype", ["?", "u1", "u2", "i4", "f4"])
@pytest.mark.parametrize("compression", ["raw", "packbits", "tiff_lzw", "tiff_adobe_deflate"])
def test_tiff_from_libtiff(daemon, dtype, compression):
    array = (STACK % 3 == 0 if dtype == "?" else STACK // 7).astype(dtype)
    assert_holds(daemon, "a.tif", pillow_tiff(array, compression=compression), array)


@pytest.mark.parametrize("dtype, predictor", [("u1", 1), ("u1", 2), ("u2", 2), ("f4", 3)])
def test_lzw_past_its_table_and_with_predictors(daemon, dtype, predictor):
    array = np.random.default_rng(1).geometric(0.2, (190, 130)).astype(dtype) * 13
    array[:, 40:70] = 5
    data = pillow_tiff(array, compression="tiff_lzw", tiffinfo={317: predictor})
    assert_holds(daemon, "a.tif", data, array)


@pytest.mark.parametrize("dtype, options", [
    ("u2", {"order": ">"}), ("i2", {"order": ">", "big": True}), ("f8", {"big": True}),
    ("u1", {"tile": (16, 16)}), ("f4", {"tile": (32, 16), "deflate": True, "order": ">"}),
    ("u1", {"bits": 1, "tile": (16, 16)}), ("u1", {"bits": 4}), ("u2", {"bits": 12}),
    ("u4", {"bits": 31}), ("u4", {}),
    ("u2", {"directories": 1, "tags": {270: b"ImageJ=1.54\nimages=4\nslices=4\n\0"}})])
def test_other_tiff(daemon, dtype, options):
    array = (STACK.astype("u8") % 2 ** options.get("bits", 32)).astype(dtype)
    assert_holds(daemon, "a.tif", tiff(array, **options), array)


def looped(data):
    return data[:-4] + data[4:8]


BYTES = STACK.astype("u1")
WRONG_TIFFS = {
    "compression number 7 on page 1": tiff(BYTES, tags={259: [7]}),
    "at the tags of page 4": tiff(BYTES)[:-9], "at the tags of page": looped(tiff(BYTES)),
    "from row 1 of page 1": tiff(BYTES, tags={259: [5]}),
    "limit is 2048 times": tiff(BYTES[:, :5], tags={256: [10 ** 7]}),
    "several channels": tiff(BYTES, tags={270: b"ImageJ=1.54\nimages=4\nchannels=2\n\0"}),
    "4 of the 9 pages": tiff(BYTES, tags={270: b"ImageJ=1.54\nimages=9\n\0"}),
    "unusual kind": tiff(BYTES, tags={258: [40]}), "not a TIFF": b"a.tif",
}


@pytest.mark.parametrize("words", WRONG_TIFFS)
def test_a_wrong_tiff_is_named(daemon, words):
    assert words in refusal(daemon, "a.tif", WRONG_TIFFS[words], BYTES.shape)


def with_palette(palette):
    def change(image):
        image = image.convert("P")
        image.putpalette(palette)
        return image
    return change


PAGE = BYTES[..., 0]
PICTURES = {
    "8 bits": (picture(PAGE), PAGE), "1 bit": (picture(PAGE > 99), PAGE > 99),
    "16 bits": (picture(STACK[..., 0].astype("u2")), STACK[..., 0].astype("u2")),
    **{mode: (picture(PAGE, lambda image: image.convert(mode)), PAGE)
       for mode in ("RGB", "RGBA", "LA")},
    "colours": (picture(PAGE % 3, with_palette([9, 0, 0, 0, 9, 0, 0, 0, 9]), bits=2), PAGE % 3),
    "greys": (picture(PAGE % 2, with_palette([255] * 3 + [0] * 3), bits=1), 255 * (1 - PAGE % 2)),
}


@pytest.mark.parametrize("kind", PICTURES)
def test_png(daemon, kind):
    assert_holds(daemon, "a.png", *PICTURES[kind])


@pytest.mark.parametrize("write", [picture, pillow_tiff])
def test_images_keep_their_axes_whatever_array_axes_says(daemon, write):
    assert_holds(daemon, "image", write(PAGE), PAGE, top={"array_axes": "yx"})


def test_a_wrong_png_is_named(daemon):
    def stain(image):
        image = image.convert("RGB")
        image.putpixel((4, 2), (255, 0, 0))
        return image
    assert "column 5 of row 3" in refusal(daemon, "a.png", picture(PAGE, stain), PAGE.shape)
    assert "cut short" in refusal(daemon, "a.png", picture(PAGE)[:-99], PAGE.shape)


@pytest.mark.parametrize("name, data, words", [
    ("a.jpg", b"\xff\xd8\xff\xe0", "save it as PNG"), ("a.step", b"ISO-10303-21;", "as STL"),
    ("a.pdb", b"ATOM      1  N   ALA A   1  1.0 2.0 3.0 1.00 9.00 N\n", "PDB2PQR"),
    ("a.stl", b"solid a\nfacet vertex 0 0 0 vertex 1 0 0 vertex 0 1 0 endfacet", "level_set")])
def test_other_files_are_named(daemon, name, data, words):
    assert words in refusal(daemon, name, data)


def test_the_command_unpacks_gzip(daemon, tmp_path):
    cfm = Command(tmp_path)
    halves = table()[:99].encode(), table()[99:].encode()
    (tmp_path / "a.csv.gz").write_bytes(b"".join(map(gzip.compress, halves)))
    job = (tmp_path / cfm.save(walls_job({"file": "a.csv.gz"}, VALUES.shape))).read_bytes()
    expected = daemon.field(walls_job(VALUES.tolist(), VALUES.shape))
    for place in (["--local"], ["--server", daemon.url]):
        cfm.run("solve", "-", "-o", "u.npy", *place, stdin=gzip.compress(job))
        assert np.array_equal(np.load(tmp_path / "u.npy"), expected)
    assert "cut short" in cfm.refusal(2, "solve", "-", stdin=gzip.compress(job)[:-5])
