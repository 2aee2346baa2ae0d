//! A box of indices into a field.

/// The most values that a kernel handles at once. Rows start at multiples of it.
pub(super) const WIDEST: usize = 16;

/// The most steps forward, and the most back, that a stencil may take from its centre.
pub(super) const STEPS: usize = 2;

/// A box of indices: `counts[0]` in a row, in `counts[1]` rows and `counts[2]` planes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Region {
    pub(super) start: usize,
    pub(super) counts: [usize; 3],
    pub(super) stride: [usize; 3],
}

impl Region {
    pub(super) fn len(&self) -> usize {
        self.counts.iter().product()
    }

    #[inline(always)]
    pub(super) fn row_start(&self, row: usize, plane: usize) -> usize {
        self.start + row * self.stride[1] + plane * self.stride[2]
    }

    pub(super) fn rows(self) -> impl Iterator<Item = std::ops::Range<usize>> {
        (0..self.counts[2])
            .flat_map(move |plane| (0..self.counts[1]).map(move |row| self.row_start(row, plane)))
            .map(move |start| start..start + self.counts[0])
    }

    pub fn indices(self) -> impl Iterator<Item = usize> {
        self.rows().flatten()
    }

    /// `count` layers along `axis`, the first of them `skip` layers in.
    pub(super) fn layers(mut self, axis: usize, skip: isize, count: usize) -> Self {
        self.start = self.start.wrapping_add_signed(skip * self.stride[axis] as isize);
        self.counts[axis] = count;
        self
    }

    /// With one more layer on the high side: from cells to the faces normal to `axis`.
    pub fn grown(self, axis: usize) -> Self {
        self.layers(axis, 0, self.counts[axis] + 1)
    }
}
