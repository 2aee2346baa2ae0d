//! What kind of file a scan is, by its first bytes, and what to do with one that is given under the wrong key.

use crate::error::Error;
use std::io::Read;
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Png,
    Tiff,
    Npy,
    MetaImage,
    Nrrd,
    Gzip,
    Hdf5,
    /// One that is not read: its name, and how Python gets an array from it.
    Foreign(&'static str, &'static str),
    Unknown,
}

const BY_IMAGEIO: &str = "imageio.v3.imread(FILE)";
const UNPACKED: &str = "numpy.fromfile(THE_UNPACKED_FILE, \"uint8\").reshape(nz, ny, nx)";
const AMIRA: Format = Format::Foreign("an Avizo or Amira file", "tifffile.imread(ITS_EXPORT_AS_A_3D_TIFF)");
const NIFTI: Format = Format::Foreign("a NIfTI file", "nibabel.load(FILE).get_fdata().T");

/// Each with the offset at which it stands.
const SIGNATURES: &[(usize, &[u8], Format)] = &[
    (0, b"\x89PNG", Format::Png),
    (0, b"II*\0", Format::Tiff),
    (0, b"MM\0*", Format::Tiff),
    (0, b"II+\0", Format::Tiff),
    (0, b"MM\0+", Format::Tiff),
    (0, b"\x93NUMPY", Format::Npy),
    (0, b"NRRD000", Format::Nrrd),
    (0, b"\x1f\x8b\x08", Format::Gzip),
    (0, b"\x89HDF", Format::Hdf5),
    (512, b"\x89HDF", Format::Hdf5),
    (0, b"# AmiraMesh", AMIRA),
    (0, b"# Avizo", AMIRA),
    (0, b"MATLAB 5.0", Format::Foreign("a MATLAB 5 file", "scipy.io.loadmat(FILE)[NAME].T")),
    (0, b"# vtk DataFile", Format::Foreign("a VTK file", "pyvista.read(FILE)[NAME].reshape(nz, ny, nx)")),
    (0, b"CDF\x01", Format::Foreign("a classic NetCDF file", "xarray.open_dataset(FILE)[NAME].values")),
    (0, b"CDF\x02", Format::Foreign("a classic NetCDF file", "xarray.open_dataset(FILE)[NAME].values")),
    (344, b"n+1\0", NIFTI),
    (4, b"n+2\0", NIFTI),
    (128, b"DICM", Format::Foreign("a DICOM file", "pydicom.dcmread(FILE).pixel_array")),
    (208, b"MAP ", Format::Foreign("an MRC file", "mrcfile.read(FILE)")),
    (0, b"PK\x03\x04", Format::Foreign("a zip or .npz archive", "numpy.load(FILE)[NAME]")),
    (0, b"BZh", Format::Foreign("packed with bzip2", UNPACKED)),
    (0, b"\xfd7zXZ", Format::Foreign("packed with xz", UNPACKED)),
    (0, b"\x28\xb5\x2f\xfd", Format::Foreign("packed with Zstandard", UNPACKED)),
    (0, b"\xff\xd8\xff", Format::Foreign("a JPEG picture", BY_IMAGEIO)),
    (0, b"GIF8", Format::Foreign("a GIF picture", BY_IMAGEIO)),
    (0, b"BM", Format::Foreign("a BMP picture", BY_IMAGEIO)),
];

impl Format {
    pub fn of(path: &Path) -> Self {
        let mut start = Vec::new();
        _ = std::fs::File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start));
        Self::of_start(&start)
    }

    pub fn of_start(start: &[u8]) -> Self {
        let stands = |offset: usize, signature| start.get(offset..).is_some_and(|rest| rest.starts_with(signature));
        let is_meta_key = |line: &[u8]| [&b"ObjectType"[..], b"NDims"].iter().any(|key| line.starts_with(key));
        match SIGNATURES.iter().find(|entry| stands(entry.0, entry.1)) {
            Some(entry) => entry.2,
            None if start.split(|&byte| byte == b'\n').any(is_meta_key) => Self::MetaImage,
            None => Self::Unknown,
        }
    }

    /// The error for a file of this format that its key cannot read, unless the format is unknown.
    pub fn misplaced(self, path: &Path) -> Option<Error> {
        let (name, remedy) = match self {
            Self::Unknown => return None,
            Self::Png => ("a PNG picture", "give it as `image`".into()),
            Self::Tiff => ("a TIFF picture", "give it as `image`".into()),
            Self::Npy => ("a NumPy file", "give it as `voxels`".into()),
            Self::MetaImage => ("a MetaImage file", "give it as `voxels`".into()),
            Self::Nrrd => ("an NRRD file", "give it as `voxels`".into()),
            Self::Gzip => (
                "packed with gzip",
                "give raw values as `voxels` with their `voxel_counts`, and unpack anything else".into(),
            ),
            Self::Hdf5 => ("an HDF5 file", "give it as `mask`".into()),
            Self::Foreign(name, reader) => (
                name,
                format!("convert it in Python with numpy.save(\"rock.npy\", {reader}), and give that as `voxels`"),
            ),
        };
        Some(Error::Input(format!("{} is {name}; {remedy}", path.display())))
    }
}
