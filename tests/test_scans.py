"""Scans as NumPy, h5py, Pillow, tifffile and ImageJ write them."""

import re
import struct

import h5py
import launch
import numpy as np
import pytest
import tifffile
from PIL import Image
from results import last_snapshot
from scans import PAGES, ROCK, case_of, cut_short, npy, raw, slices, tiff
from scipy import ndimage
from support import assert_refused, assert_same_fields, attempt


def pillow_tiff(convert, **options):
    def write(folder):
        first, *rest = map(convert, PAGES)
        first.save(folder / "rock.tif", save_all=True, append_images=rest, **options)
        return {"image": "rock.tif"}

    return write


def with_palette(page):
    picture = Image.fromarray(page).convert("P")
    picture.putpalette([255, 0, 0, 0, 0, 90, 255, 255, 255])
    return picture


def mask(kind, **options):
    def write(folder):
        with h5py.File(folder / "rock.h5", "w") as file:
            file.create_dataset("solid", data=ROCK.astype(kind), **options)
        return {"mask": "rock.h5"}

    return write


LUT = np.tile(np.arange(256, dtype=np.uint16)[::-1] * 256, (3, 1))
COLOURS = np.array([[0, 0, 0], [255, 136, 0], [0, 0, 255]], np.uint8)
# Each writer, and the label under which it stores ROCK's 1.
FILES = {
    "tiff": (tiff(), 1),
    "tiff, big-endian 16 bits": (tiff(PAGES.astype(np.uint16) * 300, byteorder=">"), 300),
    "tiff, white is zero": (tiff(photometric="miniswhite", byteorder=">"), 1),
    "tiff, signed and deflated": (tiff(-PAGES.astype(np.int32), compression="zlib", predictor=True), -1),
    "tiff, reals": (tiff(PAGES.astype(np.float32) / 10, photometric="miniswhite"), 0.1),
    "tiff, tiles": (tiff(tile=(16, 16)), 1),
    "tiff, strips": (tiff(rowsperstrip=4, compression="zlib"), 1),
    "BigTIFF with a palette": (tiff(bigtiff=True, photometric="palette", colormap=LUT), 1),
    "ImageJ with a LUT": (
        tiff(imagej=True, metadata={"axes": "ZYX"}, byteorder=">", photometric=None, colormap=LUT),
        1,
    ),
    "ImageJ, one directory": (
        tiff(PAGES.astype(np.uint16), imagej=True, metadata={"axes": "ZYX"}, truncate=True, byteorder=">"),
        1,
    ),
    "tiff, colours": (tiff(COLOURS[PAGES], photometric="rgb"), "#ff8800"),
    "tiff, one bit": (tiff(PAGES == 1, photometric="miniswhite"), 1),
    "tiff, LZW": (pillow_tiff(Image.fromarray, compression="tiff_lzw"), 1),
    "tiff, PackBits": (pillow_tiff(Image.fromarray, compression="packbits"), 1),
    "tiff, fax": (pillow_tiff(lambda page: Image.fromarray(page == 1), compression="group4"), 1),
    "tiff folder": (slices(lambda z: f"s{z + 7}.tiff"), 1),
    "png by height": (slices(lambda z: f"z_{z / 2 - 1:g}nm.png"), 1),
    "png, 16 bits": (slices(lambda z: f"{z}.png", lambda page: Image.fromarray(page.astype(np.uint16) * 255)), 255),
    "png, palette": (slices(lambda z: f"{z}.png", with_palette), 1),
    "png, colours": (slices(lambda z: f"{z}.png", lambda page: Image.fromarray(COLOURS[page])), "#FF8800"),
    "npy": (npy(ROCK.astype(np.int64)), 1),
    "npy, Fortran": (npy(np.asfortranarray(ROCK.astype(">f4"))), 1),
    "npy, booleans": (npy(ROCK == 1), True),
    "raw": (raw("u1"), 1),
    "raw, big-endian": (raw(">u2", voxel_type="u16", byte_order="big"), 1),
    "raw, reals": (raw("<f8", voxel_type="float64"), 1),
    "mask, gzip": (mask("i2", chunks=(3, 8, 16), compression="gzip", shuffle=True), 1),
    "mask, lzf": (mask("u1", compression="lzf"), 1),
    "mask, halves": (mask("f2"), 1),
    "mask, big-endian": (mask(">i8", fletcher32=True), 1),
}


@pytest.mark.parametrize("kind", FILES)
def test_labels_and_a_crop_pick_the_same_solid_from_every_kind_of_file(run, check, tmp_path, kind):
    write, label = FILES[kind]
    solid, expected = write(tmp_path) | {"labels": [label]}, ROCK == 1
    done = check(case_of(solid))
    assert done.stderr == "" and f"with {expected.sum()} solid cells" in done.stdout
    assert f"({100 * expected.mean():.1f} %)" in done.stdout
    cropped = case_of(solid | {"crop": {"lower": [3, 2, 1], "upper": [33, 19, 6]}}, (5, 17, 30))
    ranks = 4 if kind in ("tiff, tiles", "npy, Fortran", "mask, gzip") else 1
    assert (last_snapshot(run(cropped, ranks=ranks)).is_solid == expected[1:6, 2:19, 3:33]).all()


def test_two_solids_take_their_own_labels_from_one_plane_of_a_stack(run, tmp_path):
    plane = tiff()(tmp_path) | {"crop": {"lower": [0, 0, 4], "upper": [35, 21, 5]}}
    solids = [plane | {"labels": [label], "temperature": 350 + label} for label in (0, 2)]
    shot = last_snapshot(run(case_of(solids, ROCK.shape[1:]), "domain.periodic=[true,true]", ranks=2))
    assert (shot["temperature"] == np.choose(ROCK[4], [350, 345, 352])).all()


@pytest.mark.parametrize("seed", range(6))
def test_check_tells_across_which_axes_the_pores_connect(check, tmp_path, seed):
    pores = np.random.default_rng(seed).random((9, 14, 22)) < 0.33
    clusters = ndimage.label(pores)[0]
    expected = [
        len(set(clusters.take(0, axis).flat) & set(clusters.take(-1, axis).flat) - {0}) > 0 for axis in (2, 1, 0)
    ]
    printed = check(case_of(npy(~pores)(tmp_path), pores.shape)).stdout
    assert [answer == "yes" for answer in re.findall(r"[xyz] (yes|no)", printed)] == expected
    assert f"porosity: {100 * pores.mean():.2f} %" in printed


def test_a_scan_with_two_phases_gives_the_same_fields_on_any_ranks(run, tmp_path):
    rock = ndimage.gaussian_filter(np.random.default_rng(2).standard_normal((20, 20, 20)), 2) > -0.02
    case = case_of(tiff(rock.astype(np.uint8) * 255)(tmp_path) | {"labels": [255], "contact_angle": 50}, rock.shape)
    slab = {"shape": "box", "lower": [-1e-7] * 3, "upper": [5e-9, 1e-7, 1e-7]}
    case["initial"]["region"] = [slab | {"molar_density": "liquid", "width": "equilibrium"}]
    sets = ["time={step=2e-12, steps=5, order=2}", "solver={tolerance=1e-10, max_iterations=200}"]
    assert_same_fields(run(case, *sets, ranks=3), run(case, *sets))


@pytest.mark.parametrize(
    "write, keys, words",
    [
        (raw("u1"), {}, ["more than two values", "0 (3", "the solid is 1, 2"]),
        (raw("u1"), {"labels": [1, 9]}, ["no label 9"]),
        (raw("u1"), {"labels": [1], "voxel_counts": [7, 21, 35]}, ["stretched", "another order"]),
        (raw("u1"), {"labels": [1], "crop": {"lower": [0, 0], "upper": [20, 21]}}, ["stretched", "1.75"]),
        (slices(lambda z: f"{z}.png", lambda page: Image.fromarray(128 + page // 2 * 127)), {}, ["no solid", "128"]),
        (slices(lambda z: f"s{z + (z > 3)}.png"), {"labels": [1]}, ["slice 4 is missing", "s3.png"]),
    ],
)
def test_a_doubtful_scan_gets_one_warning(check, tmp_path, out, write, keys, words):
    case = case_of(write(tmp_path) | keys)
    for done in (check(case), attempt(case, out, ranks=2)):
        assert done.returncode == 0 and done.stderr.count("warning:") == 1, done.stderr
        assert [word for word in words if word not in done.stderr] == [], done.stderr


def text(folder):
    np.savetxt(folder / "rock.dat", ROCK.reshape(-1, 35), "%d")
    return {"voxels": "rock.dat", "voxel_counts": [35, 21, 7]}


def unknown_filter(folder):
    with h5py.File(folder / "rock.h5", "w") as file:
        options = {"chunks": ROCK.shape, "compression": 32015, "allow_unknown_filter": True}
        file.create_dataset("solid", ROCK.shape, "u1", **options).id.write_direct_chunk((0, 0, 0), b"packed")
    return {"mask": "rock.h5"}


@pytest.mark.parametrize(
    "write, keys, words",
    [
        (tiff(), {}, ["needs `labels`", "0 (3", "2 (3"]),
        (tiff(np.stack([PAGES] * 2, 1), imagej=True), {"labels": [1]}, ["hyperstack"]),
        (raw("<u2"), {}, ['voxel_type = "u16"']),
        (raw("u1"), {"crop": {"lower": [0, 0, 0], "upper": [35, 22, 7]}}, ["crop", "21 voxels"]),
        (raw("u1"), {"labels": [0, 1, 2]}, ["whole domain", "labels"]),
        (text, {}, ["this is text"]),
        (npy(ROCK.astype(complex)), {}, ["c16", "astype"]),
        (npy(ROCK[None]), {}, ["(1, 7, 21, 35)"]),
        (mask("S1"), {}, ["plain numbers"]),
        (unknown_filter, {}, ["filter", "32015", "gzip"]),
    ],
)
def test_a_scan_that_cannot_be_used_is_refused_with_its_cause(check, tmp_path, out, write, keys, words):
    case = case_of(write(tmp_path) | keys)
    assert_refused(check(case), *words)
    assert_refused(attempt(case, out), *words)
    assert not out.exists()


def test_a_mask_in_the_newest_format_is_read_or_gets_the_true_cause(check, tmp_path):
    with h5py.File(tmp_path / "rock.h5", "w", libver="latest") as file:
        file.create_dataset("solid", data=ROCK == 1, compression="gzip")
    done = check(case_of({"mask": "rock.h5"}))
    assert f"with {(ROCK == 1).sum()} solid" in done.stdout or done.returncode == 2 and "libver" in done.stderr


def absurd_tiff(**tags):
    def write(folder):
        solid = tiff()(folder)
        with tifffile.TiffFile(folder / "rock.tif", mode="r+") as file:
            for page in file.pages:
                for name, value in tags.items():
                    page.tags[name].overwrite(value)
        return solid

    return write


def absurd_npy(shape):
    def write(folder):
        header = f"{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}\n".encode()
        (folder / "rock.npy").write_bytes(b"\x93NUMPY\x01\0" + struct.pack("<H", len(header)) + header + bytes(64))
        return {"voxels": "rock.npy"}

    return write


def absurd_mask(folder):
    with h5py.File(folder / "rock.h5", "w") as file:
        file.create_dataset("solid", (9000, 9000, 9000), "u1", chunks=(64, 64, 64))
    return {"mask": "rock.h5"}


DAMAGED = {
    "cut tiff": cut_short(tiff()),
    "cut ImageJ stack": cut_short(tiff(imagej=True, truncate=True)),
    "cut npy": cut_short(npy(ROCK)),
    "cut raw": cut_short(raw("u1")),
    "cut mask": cut_short(mask("u1")),
    "wide tiff": absurd_tiff(ImageWidth=2_000_000_000),
    "tiff with too few bytes": absurd_tiff(ImageWidth=3_000_000),
    "large npy": absurd_npy((5000, 5000, 5000)),
    "npy past 64 bits": absurd_npy((2**40, 2**40, 2**40)),
    "unwritten mask": absurd_mask,
}


@pytest.mark.parametrize("kind", DAMAGED)
def test_a_damaged_file_is_refused_at_once_in_little_memory(tmp_path, kind):
    path = launch.write_case(case_of(DAMAGED[kind](tmp_path) | {"labels": [1]}), tmp_path / "case.toml")
    limited = ["bash", "-c", 'ulimit -v 2000000; exec "$@"', "-", launch.PROGRAM, "check", str(path)]
    assert_refused(launch.execute(limited, timeout=20), "rock.")


@pytest.mark.parametrize("filling", [np.nan, -999.0, 9.97e36, 1.0])
def test_a_start_file_may_hold_anything_in_solid_cells(run, check, tmp_path, filling):
    def start(solid_value):
        with h5py.File(tmp_path / "start.h5", "w") as file:
            for name, value in {"molar_density": 300 + ROCK[0] / 2, "temperature": 350.0 + ROCK[1]}.items():
                file.create_dataset(name, data=np.where(ROCK[0] == 1, solid_value, value), compression="gzip")
            file["velocity"] = np.where(ROCK[0] == 1, solid_value, 2.0)[..., None] * [1, -1]
        solid = npy(ROCK[0] == 1)(tmp_path) | {"contact_angle": 50}
        case = case_of(solid, ROCK.shape[1:]) | {"initial": {"file": "start.h5"}, "time": {"end": 1e-12}}
        del case["fluid"]["reference_temperature"]
        return case

    clean, filled = last_snapshot(run(start(350.0))), last_snapshot(run(start(filling)))
    assert all((clean[name] == filled[name]).all() for name in ("molar_density", "velocity", "pressure"))
    if filling != 1:
        assert_refused(check(start(filling) | {"solid": []}), "molar_density", "no solid")


def test_a_shape_wraps_across_periodic_sides_or_is_warned_of(run, check):
    def grain(centre, **keys):
        case = case_of({"shape": "ball", "center": centre, "radius": 3e-9, "contact_angle": 40} | keys, (24, 32))
        drop = {"shape": "ball", "center": [centre[0] + 2e-9, centre[1] + 5e-9], "radius": 4e-9} | keys
        case["initial"]["region"] = [drop | {"molar_density": "liquid", "width": "equilibrium"}]
        case["domain"]["periodic"] = [True, True]
        return case | {"time": {"step": 1e-13, "steps": 3}}

    assert check(grain([0, 0])).stderr.count("wrap = true") == 2
    assert check(grain([0, 0], wrap=True)).stderr == check(grain([0, 0], wrap=False)).stderr == ""
    corner, middle = (last_snapshot(run(grain(at, wrap=True), ranks=2)) for at in ([0, 0], [8e-9, 4e-9]))
    assert corner.is_solid.sum() == 112
    np.testing.assert_allclose(np.roll(corner["molar_density"], (8, 16), (0, 1)), middle["molar_density"], rtol=1e-3)
