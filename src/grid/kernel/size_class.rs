//! Size classes, which keep every access to a field within its memory at no cost in a kernel.
//!
//! A comparison on each access would slow the kernels by a fifth. So fields and sweeps both get a
//! class: the longest field's length, halved as often as still holds them. A field has a table of
//! where it starts for a sweep of each class. For a class that it is too short for, the table names a
//! spare buffer. Such a mismatch is a bug that gives wrong numbers, and debug assertions catch it.

use std::cell::OnceCell;

pub(crate) const CLASSES: usize = 16;
/// Coarse levels that are gathered may be larger than a small block.
const LEAST_LONGEST: usize = 1 << 20;

struct Longest {
    length: usize,
    /// That many doubles, which are never freed, and which cost no memory until they are touched.
    spare: *mut f64,
}

thread_local! {
    /// The first request of a thread fixes it. That is for the finest block of its grid.
    static LONGEST: OnceCell<Longest> = const { OnceCell::new() };
}

#[derive(Clone, Copy)]
pub(crate) struct SizeClass {
    /// Zero is the longest.
    pub number: usize,
    pub capacity: usize,
    /// It holds the values of any class, of either precision. It also keeps this type on its thread.
    pub spare: *mut f64,
}

impl SizeClass {
    /// The shortest class that holds `length` values.
    pub fn holding(length: usize) -> Self {
        LONGEST.with(|longest| {
            let longest = longest.get_or_init(|| {
                let length = length.max(LEAST_LONGEST);
                Longest { length, spare: vec![0.0; length].leak().as_mut_ptr() }
            });
            let halvings = (longest.length / length.max(1)).checked_ilog2().expect("no block is larger than the first");
            let number = (halvings as usize).min(CLASSES - 1);
            Self { number, capacity: longest.length >> number, spare: longest.spare }
        })
    }
}
