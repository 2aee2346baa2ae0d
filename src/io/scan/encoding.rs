//! How the values of a scan are stored as bytes.

pub(crate) const VOXEL_TYPES: [&str; 10] = ["u8", "i8", "u16", "i16", "u32", "i32", "u64", "i64", "f32", "f64"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Packing {
    None,
    /// As gzip or zlib has it.
    Deflated,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct VoxelType {
    pub(super) name: &'static str,
    pub(super) is_big_endian: bool,
}

impl VoxelType {
    pub fn named(name: &str, is_big_endian: bool) -> Option<Self> {
        VOXEL_TYPES.into_iter().find(|&known| known == name).map(|name| Self { name, is_big_endian })
    }

    pub(super) fn bytes(self) -> usize {
        self.name[1..].parse::<usize>().expect("a type's name ends in its bits") / 8
    }

    /// Appends the values that `bytes` hold.
    pub(super) fn decode(self, bytes: &[u8], values: &mut Vec<f64>) {
        macro_rules! by_name {
            ($($type:ident)*) => {
                match (self.name, self.is_big_endian) {
                    $((stringify!($type), true) => values.extend(bytes.as_chunks().0.iter().map(|&raw| $type::from_be_bytes(raw) as f64)),
                    (stringify!($type), false) => values.extend(bytes.as_chunks().0.iter().map(|&raw| $type::from_le_bytes(raw) as f64)),)*
                    _ => unreachable!("every type is listed"),
                }
            };
        }
        by_name!(u8 i8 u16 i16 u32 i32 u64 i64 f32 f64)
    }
}
