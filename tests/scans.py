"""A small rock, and writers that store it. Each takes a folder, and returns the keys of a solid."""

import benchmark
import numpy as np
import tifffile
from PIL import Image

# Labels 0, 1 and 2, indexed [z, y, x] with y upwards. A picture's rows run downwards.
ROCK = np.random.default_rng(0).integers(0, 3, (7, 21, 35)).astype(np.uint8)
PAGES = ROCK[:, ::-1]


def case_of(solid, shape=ROCK.shape):
    cells = list(shape[::-1])
    case = benchmark.bubble(8, 0, dimensions=len(cells))
    case["domain"] = {"cells": cells, "lower": [0] * len(cells), "upper": [count * 5e-10 for count in cells]}
    case["initial"] = {"molar_density": "vapour", "temperature": 345}
    return case | {"solid": solid if isinstance(solid, list) else [solid], "output": {}, "boundary": {}}


def tiff(pages=PAGES, **options):
    def write(folder):
        tifffile.imwrite(folder / "rock.tif", pages, **{"photometric": "minisblack"} | options)
        return {"image": "rock.tif"}

    return write


def slices(name, convert=Image.fromarray):
    def write(folder):
        (folder / "slices").mkdir()
        for z, page in enumerate(PAGES):
            convert(page).save(folder / "slices" / name(z))
        return {"image": "slices"}

    return write


def npy(array):
    def write(folder):
        np.save(folder / "rock.npy", array)
        return {"voxels": "rock.npy"}

    return write


def raw(kind, **keys):
    def write(folder):
        ROCK.astype(kind).tofile(folder / "rock.raw")
        return {"voxels": "rock.raw", "voxel_counts": list(ROCK.shape[::-1])} | keys

    return write


def cut_short(write):
    def cut(folder):
        solid = write(folder)
        path = folder / next(iter(solid.values()))
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        return solid

    return cut
