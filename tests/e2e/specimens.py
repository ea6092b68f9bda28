"""Writes the files that users bring, in the forms that their programs give them."""
import io
import struct
import zlib

import numpy as np
from PIL import Image


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def pillow_tiff(array, **options):
    """Of an array by x, y and perhaps z, through libtiff where it is compressed."""
    pages = [Image.fromarray(np.ascontiguousarray(page)) for page in np.atleast_3d(array).T]
    return written(lambda f: pages[0].save(f, "tiff", save_all=True, append_images=pages[1:],
                                           **options))


def picture(array, change=lambda image: image, **options):
    """A PNG of an array by x and y."""
    image = change(Image.fromarray(np.ascontiguousarray(array.T[::-1])))
    return written(lambda f: image.save(f, "png", **options))


def packed_rows(rows, bits, order):
    if bits % 8 == 0:
        return rows.astype(rows.dtype.newbyteorder(order)).tobytes()
    digits = rows[..., None].astype("u8") >> np.arange(bits, dtype="u8")[::-1] & 1
    return np.packbits(digits.reshape(len(rows), -1).astype("u1"), axis=1).tobytes()


def tiff(array, order="<", big=False, bits=None, tile=None, deflate=False, tags=(),
         directories=None):
    """What Pillow does not write: either byte order, BigTIFF, any depth, tiles and ImageJ's."""
    word, count, kind = ("Q", "Q", 16) if big else ("I", "H", 4)
    size, bits = struct.calcsize(word), bits or 8 * array.itemsize
    pages = np.atleast_3d(array).T
    height, width = pages.shape[1:]
    tall, wide = tile or (5, width)
    out = bytearray({"<": b"II", ">": b"MM"}[order] + (
        struct.pack(order + "HHHQ", 43, 8, 0, 0) if big else struct.pack(order + "HI", 42, 0)))
    link, layouts = size, []
    for page in pages:
        page = np.pad(page, [(0, -height % tall), (0, -width % wide)]) if tile else page
        pieces = [packed_rows(page[y:y + tall, x:x + wide], bits, order)
                  for y in range(0, height, tall) for x in range(0, width, wide)]
        pieces = [zlib.compress(piece) if deflate else piece for piece in pieces]
        lengths = [len(piece) for piece in pieces]
        starts = (len(out) + np.cumsum([0, *lengths[:-1]])).tolist()
        out += b"".join(pieces)
        layouts.append({322: [wide], 323: [tall], 324: starts, 325: lengths} if tile else
                       {278: [tall], 273: starts, 279: lengths})
    for layout in layouts[:directories]:
        entries = b""
        every = {256: [width], 257: [height], 258: [bits], 259: [8 if deflate else 1], 262: [1],
                 339: ["uif".index(array.dtype.kind) + 1], **layout, **dict(tags)}
        for tag, values in sorted(every.items()):
            is_text = isinstance(values, bytes)
            data = values if is_text else struct.pack(f"{order}{len(values)}{word}", *values)
            if len(data) > size:
                out, data = out + data, struct.pack(order + word, len(out))
            entries += struct.pack(f"{order}HH{word}", tag, 2 if is_text else kind, len(values))
            entries += data.ljust(size, b"\0")
        struct.pack_into(order + word, out, link, len(out))
        out += struct.pack(order + count, len(every)) + entries + bytes(size)
        link = len(out) - size
    return bytes(out)


def octahedron(centre, radius):
    """Its triangles, turning anticlockwise from outside. The volume is 4/3 radius³."""
    signs = [np.array([x, y, z]) for x in (1, -1) for y in (1, -1) for z in (1, -1)]
    return np.array([np.diag(s)[::s.prod()] for s in signs]) * radius + centre


def binary_stl(triangles, header=b""):
    records = np.zeros(len(triangles), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)),
                                        ("spare", "<u2")])
    records["corners"] = triangles
    return header.ljust(80) + struct.pack("<I", len(triangles)) + records.tobytes()


def text_stl(triangles, name="part"):
    facets = ("facet normal 0 0 0\n  outer loop\n"
              + "".join("    vertex {:e} {:e} {:e}\n".format(*corner) for corner in triangle)
              + "  endloop\nendfacet\n" for triangle in triangles)
    return f"solid {name}\n{''.join(facets)}endsolid {name}\n"


def pqr(atoms, line="ATOM  {n:5}  CA  ALA A{n:4}    {:8.3f}{:8.3f}{:8.3f}{:8.4f}{:7.4f}\n"):
    """Of rows of x, y, z, charge and radius."""
    lines = [line.format(*atom, n=n) for n, atom in enumerate(atoms, 1)]
    return f"REMARK   made for a test\n{''.join(lines)}TER\nEND\n"
