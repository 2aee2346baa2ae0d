"""Every file is read cell for cell, or refused with its cause."""

import gzip
import io
import zlib

import h5py
import launch
import meniscus
import numpy as np
import pytest
import tifffile
from PIL import Image
from results import last_snapshot
from scans import PAGES, ROCK, case_of, cut_short, npy, raw, slices, tiff
from scipy import io as matlab
from support import assert_refused, attempt

META_TYPES = {"u1": "MET_UCHAR", "i2": "MET_SHORT", "u2": "MET_USHORT", "i4": "MET_INT", "f4": "MET_FLOAT"}
NRRD_TYPES = {"u1": "unsigned char", "i2": "short", "u2": "uint16", "i4": "int", "f4": "float"}


def described(header, body, names, is_detached):
    def write(folder):
        (folder / names[is_detached]).write_bytes(header.encode() + (b"" if is_detached else body))
        if is_detached:
            (folder / "rock.data").write_bytes(body)
        return {"voxels": names[is_detached]}

    return write


def meta_image(array=ROCK, is_detached=False, is_packed=False, **fields):
    keys = {"ObjectType": "Image", "NDims": array.ndim, "DimSize": " ".join(map(str, array.shape[::-1]))}
    keys |= {"BinaryDataByteOrderMSB": array.dtype.str[0] == ">", "CompressedData": is_packed}
    keys |= {"ElementType": META_TYPES[array.dtype.str[1:]]} | fields
    keys["ElementDataFile"] = "rock.data" if is_detached else "LOCAL"
    body = zlib.compress(array.tobytes()) if is_packed else array.tobytes()
    header = "".join(f"{key} = {value}\n" for key, value in keys.items())
    return described(header, body, ["rock.mha", "rock.mhd"], is_detached)


def nrrd(array=ROCK, is_detached=False, is_packed=False, **fields):
    keys = {"type": NRRD_TYPES[array.dtype.str[1:]], "dimension": array.ndim}
    keys |= {"sizes": " ".join(map(str, array.shape[::-1])), "encoding": "gzip" if is_packed else "raw"}
    keys |= {"endian": "big" if array.dtype.str[0] == ">" else "little"} | fields
    keys |= {"data file": "rock.data"} if is_detached else {}
    header = "NRRD0004\n# A comment.\n" + "".join(f"{key}: {value}\n" for key, value in keys.items()) + "\n"
    body = gzip.compress(array.tobytes()) if is_packed else array.tobytes()
    return described(header, body, ["rock.nrrd", "rock.nhdr"], is_detached)


def gzipped(array=ROCK, **keys):
    def write(folder):
        (folder / "rock.raw.gz").write_bytes(gzip.compress(array.tobytes()))
        return {"voxels": "rock.raw.gz", "voxel_counts": list(array.shape[::-1])} | keys

    return write


def random_file(generator):
    """A writer, the labels that it stores, and the words of the refusal if it is of a kind that is not read."""

    def pick(*choices):
        return choices[generator.integers(len(choices))]

    labels = generator.integers(0, 3, generator.integers([2, 5, 5], [7, 40, 40]))
    family = pick("tiff", "tiff", "tiff", "hdf5", "npy", "header")
    kinds = list(META_TYPES) if family == "header" else ["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f2", "f4", "f8"]
    array = labels.astype(pick("<", ">") + pick(*kinds))
    if family == "header":
        return pick(meta_image, nrrd)(array, pick(False, True), pick(False, True)), labels, []
    if family == "npy":
        return npy(np.asarray(array, order=pick("C", "F"))), labels, ["f2", "astype"] if "f2" in array.dtype.str else []
    if family == "hdf5":
        options = {"compression": pick(None, "gzip", "lzf"), "shuffle": pick(False, True)}
        options["chunks"] = pick(None, tuple(generator.integers(1, np.add(array.shape, 1)).tolist()))

        def write(folder):
            with h5py.File(folder / "rock.h5", "w") as file:
                file.create_dataset("solid", data=array, **options)
            return {"mask": "rock.h5"}

        return write, labels, []
    options = {"bigtiff": pick(False, True), "compression": pick(None, "zlib", "zlib", "lzma")}
    options["predictor"] = bool(options["compression"]) and array.dtype.kind != "f" and array.itemsize < 8
    tiles = {"tile": (pick(16, 32), pick(16, 32))}
    layouts = [{}, tiles, {"rowsperstrip": int(generator.integers(1, 9))}, {"ome": True, "metadata": {"axes": "ZYX"}}]
    layouts = layouts[: 3 if array.itemsize == 8 or array.dtype.str[1:] == "f2" else None]
    layouts += [{"volumetric": True}, {"volumetric": True, "tile": (pick(1, 2, 16), 16, 16)}, {"metadata": None}]
    layouts += [{"truncate": True, "compression": None, "predictor": False}]
    options |= pick(*layouts)
    is_rare = options["compression"] == "lzma" or "f2" in array.dtype.str
    return tiff(array[:, ::-1], **options), labels, ["rock.tif", "save it"] if is_rare else []


@pytest.mark.parametrize("seed", range(60))
def test_a_random_stack_is_read_cell_for_cell_or_refused_with_its_cause(tmp_path, out, seed):
    write, labels, refusal = random_file(np.random.default_rng(seed))
    solid = write(tmp_path)
    done = attempt(case_of(solid | {"labels": [1]}, labels.shape), out)
    if refusal:
        assert_refused(done, *refusal)
    else:
        assert done.returncode == 0 and (last_snapshot(out).is_solid == (labels == 1)).all(), done.stderr


def with_preview(folder):
    solid = slices(lambda z: f"s{z}.tif")(folder)
    Image.fromarray(PAGES[0]).save(folder / "slices" / "preview.png")
    return solid


def lzw_tiles(folder):
    """Pillow packs each tile as a picture of its own."""

    def packed(tile):
        Image.fromarray(tile).save(buffer := io.BytesIO(), "tiff", compression="tiff_lzw")
        page = tifffile.TiffFile(io.BytesIO(buffer.getvalue())).pages[0]
        return buffer.getvalue()[page.dataoffsets[0] :][: page.databytecounts[0]]

    padded = np.pad(PAGES, [(0, 0), (0, 11), (0, 13)])
    tiles = (packed(page[y : y + 16, x : x + 16]) for page in padded for y in (0, 16) for x in (0, 16, 32))
    solid = tiff(tiles, shape=PAGES.shape, dtype="u1", tile=(16, 16), compression="zlib")(folder)
    return overwrite_tags(folder, solid, Compression=5)


def overwrite_tags(folder, solid, **tags):
    with tifffile.TiffFile(folder / "rock.tif", mode="r+") as file:
        for page in file.pages:
            for name, value in tags.items():
                page.tags[name].overwrite(value)
    return solid


def turned(orientation, pages):
    return tiff(pages, extratags=[(274, "H", 1, orientation, False)])


def virtual(folder):
    layout = h5py.VirtualLayout(ROCK.shape, "u1")
    for number, part in enumerate([slice(0, 3), slice(3, 7)]):
        with h5py.File(folder / f"part{number}.h5", "w") as file:
            file["values"] = ROCK[part]
        layout[part] = h5py.VirtualSource(f"part{number}.h5", "values", ROCK[part].shape)
    with h5py.File(folder / "rock.h5", "w") as file:
        file.create_virtual_dataset("solid", layout)
    return {"mask": "rock.h5"}


def linked(folder):
    with h5py.File(folder / "part1.h5", "w") as file:
        file["values"] = ROCK
    with h5py.File(folder / "rock.h5", "w") as file:
        file["solid"] = h5py.ExternalLink("part1.h5", "values")
    return {"mask": "rock.h5"}


# Pillow's true is the byte 255.
PILLOW_TRUE = (255 * (ROCK == 1).astype(np.uint8)).view(bool)


def pillow_mask(folder):
    with h5py.File(folder / "rock.h5", "w") as file:
        file["solid"] = PILLOW_TRUE
    return {"mask": "rock.h5"}


UNUSUAL = {
    "a preview among the slices": with_preview,
    "LZW tiles that overhang": lzw_tiles,
    "mirrored": turned(2, PAGES[..., ::-1]),
    "upside down": turned(3, PAGES[:, ::-1, ::-1]),
    "flipped": turned(4, PAGES[:, ::-1]),
    "virtual": virtual,
    "linked": linked,
    "true as 255 in HDF5": pillow_mask,
    "true as 255 in npy": npy(PILLOW_TRUE),
    "gzipped": gzipped(ROCK.astype(">u2"), voxel_type="u16", byte_order="big"),
    "MetaImage in two files": meta_image(is_detached=True),
    "NRRD in two files": nrrd(is_detached=True, is_packed=True),
}


@pytest.mark.parametrize("kind", UNUSUAL)
def test_an_unusual_file_is_read_from_python_and_its_copy_needs_no_other(run, tmp_path, monkeypatch, out, kind):
    (source := tmp_path / "source").mkdir()
    monkeypatch.chdir(source)
    result = meniscus.run(case_of(UNUSUAL[kind](source) | {"labels": [1]}), out, progress=False)
    assert (result.fields.solid[0] == (ROCK == 1)).all()
    monkeypatch.chdir(tmp_path)
    source.rename(tmp_path / "moved")
    assert (last_snapshot(run(out / "input" / "case.toml", ranks=2)).is_solid == (ROCK == 1)).all()


def test_empty_tiles_are_zeros(run, tmp_path):
    padded = np.pad(PAGES, [(0, 0), (0, 11), (0, 13)])
    places = [(page, y, x) for page in padded for y in (0, 16) for x in (0, 16, 32)]
    tiles = (page[y : y + 16, x : x + 16] if x != 16 else None for page, y, x in places)
    solid = tiff(tiles, shape=PAGES.shape, dtype="u1", tile=(16, 16))(tmp_path) | {"labels": [1]}
    assert (last_snapshot(run(case_of(solid))).is_solid == (ROCK == 1) & (np.arange(35) // 16 != 1)).all()


def without(write, name):
    return lambda folder: (write(folder), (folder / name).unlink())[0]


def of_bytes(name, content):
    return lambda folder: ((folder / name).write_bytes(content), {"voxels": name})[1]


def matlab_5(folder):
    matlab.savemat(folder / "rock.mat", {"solid": ROCK})
    return {"mask": "rock.mat"}


@pytest.mark.parametrize(
    "write, words",
    [
        (
            tiff(np.stack([PAGES] * 2, 1), ome=True, metadata={"axes": "ZCYX"}),
            ["channels × slices × times = 2 × 7 × 1"],
        ),
        (tiff(np.stack([PAGES] * 3), ome=True, metadata={"axes": "TZYX"}), ["times = 1 × 7 × 3"]),
        (without(virtual, "part1.h5"), ["part1.h5", "missing"]),
        (without(linked, "part1.h5"), ["part1.h5", "missing"]),
        (without(meta_image(is_detached=True), "rock.data"), ["rock.data"]),
        (meta_image(ElementNumberOfChannels=3), ["3 channels"]),
        (nrrd(encoding="bzip2"), ["bzip2"]),
        (of_bytes("rock.am", b"# AmiraMesh BINARY-LITTLE-ENDIAN 2.1\n" + bytes(99)), ["Avizo"]),
        (matlab_5, ["MATLAB 5", "numpy.save"]),
        (lambda folder: {"image": npy(ROCK)(folder)["voxels"]}, ["voxels"]),
    ],
)
def test_a_file_that_cannot_be_read_right_is_refused_by_name(check, tmp_path, write, words):
    assert_refused(check(case_of(write(tmp_path) | {"labels": [1]})), *words)


def test_a_start_file_may_be_virtual_and_needs_its_source(tmp_path, out):
    warmth = 345.0 + ROCK
    with h5py.File(tmp_path / "part.h5", "w") as file:
        file["values"] = warmth
    layout = h5py.VirtualLayout(ROCK.shape, float)
    layout[:] = h5py.VirtualSource("part.h5", "values", ROCK.shape)
    with h5py.File(tmp_path / "start.h5", "w") as file:
        file["molar_density"] = np.full(ROCK.shape, 300.0)
        file.create_virtual_dataset("temperature", layout, fillvalue=345)
    case = case_of([]) | {"initial": {"file": str(tmp_path / "start.h5")}}
    assert (meniscus.run(case, out, progress=False).fields.temperature[0] == warmth).all()
    (tmp_path / "part.h5").unlink()
    assert_refused(attempt(case, tmp_path / "other"), "part.h5", "missing")


def test_one_slice_in_a_3d_domain_is_warned_of(check, tmp_path):
    assert "one slice" in check(case_of(tiff(PAGES[0])(tmp_path) | {"labels": [1]})).stderr


def test_check_prints_toml_whatever_a_path_holds(tmp_path):
    np.save(tmp_path / "ro\x01ck\x7f.npy", ROCK == 1)
    path = launch.write_case(case_of({"voxels": "ro\x01ck\x7f.npy"}), tmp_path / "case.toml")
    assert launch.resolve(path)["solid"][0]["voxels"].endswith("ro\x01ck\x7f.npy")


HUGE = "40000 40000 40000"
DAMAGED = {
    "cut MetaImage": cut_short(meta_image()),
    "cut packed MetaImage": cut_short(meta_image(is_packed=True)),
    "cut header": cut_short(meta_image(is_detached=True)),
    "cut NRRD": cut_short(nrrd()),
    "cut packed NRRD": cut_short(nrrd(is_packed=True)),
    "cut gzip": cut_short(gzipped()),
    "cut volume": cut_short(tiff(volumetric=True, compression="zlib")),
    "large MetaImage": meta_image(DimSize=HUGE),
    "large packed MetaImage": meta_image(is_packed=True, DimSize=HUGE),
    "MetaImage past 64 bits": meta_image(DimSize="4000000000 4000000000 4000000000"),
    "MetaImage that skips all": meta_image(HeaderSize=2**64 - 1),
    "large NRRD": nrrd(is_packed=True, sizes=HUGE),
    "wide NRRD": nrrd(is_packed=True, sizes="4000000000 1 1"),
    "empty NRRD": nrrd(sizes="0 21 7"),
    "negative NRRD": nrrd(sizes="-35 21 7"),
    "large gzip": gzipped(voxel_counts=[40000] * 3),
    "long gzip": gzipped(np.zeros((70, 210, 350), np.uint8), voxel_counts=[35, 21, 7]),
    "large raw": raw("u1", voxel_counts=[40000] * 3),
}


@pytest.mark.parametrize("kind", DAMAGED)
def test_a_damaged_header_or_body_is_refused_at_once_in_little_memory(tmp_path, kind):
    path = launch.write_case(case_of(DAMAGED[kind](tmp_path) | {"labels": [1]}), tmp_path / "case.toml")
    limited = ["bash", "-c", 'ulimit -v 2000000; exec "$@"', "-", launch.PROGRAM, "check", str(path)]
    assert_refused(launch.execute(limited, timeout=20), "rock.")


def test_interpolation_takes_the_steps_out_of_a_ball_on_finer_cells(run, check, tmp_path):
    """Distances are in voxels. The true ball has a radius of 6.3."""

    def ball(cells):
        return np.linalg.norm((np.indices([cells] * 3) + 0.5) * 16 / cells - 8, axis=0) < 6.3

    def wrong_cells(**keys):
        folder = run(case_of(npy(ball(16))(tmp_path) | keys, [48] * 3), ranks=2)
        return (last_snapshot(folder).is_solid != ball(48)).sum()

    assert wrong_cells(interpolate=True) < 0.7 * wrong_cells()
    driven = {"forcing": {"acceleration": [1e9, 0, 0]}}
    for keys, is_warned in [({}, True), ({"interpolate": True}, False), ({"interpolate": False}, False)]:
        done = check(case_of(npy(ball(16))(tmp_path) | keys, [48] * 3) | driven)
        assert ("interpolate = true" in done.stderr) == is_warned
