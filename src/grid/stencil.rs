//! The two-point differences and means along one axis. The divergence is minus the transpose of
//! the gradient, which is what carries the two laws over to the grid.

use super::{At, Field, Lanes, Stored};
use std::ops::{Add, Sub};

/// The inverse spacings. An `Axis` is made on demand, so that its number is known at compile time.
#[derive(Clone, Copy)]
pub(crate) struct Axes<const D: usize>([[f64; 2]; D]);

impl<const D: usize> Axes<D> {
    pub(super) fn new(inverse_spacings: [f64; D]) -> Self {
        Self(inverse_spacings.map(|inverse| [inverse, inverse * inverse]))
    }

    #[inline(always)]
    pub fn along(&self, number: usize) -> Axis {
        let [inverse_spacing, inverse_spacing_squared] = self.0[number];
        Axis { number, inverse_spacing, inverse_spacing_squared }
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = Axis> {
        (0..D).map(|number| self.along(number))
    }

    pub fn in_units_of(&self, length: f64) -> Self {
        Self::new(self.0.map(|[inverse_spacing, _]| inverse_spacing * length))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Axis {
    number: usize,
    pub inverse_spacing: f64,
    /// 1/h².
    pub inverse_spacing_squared: f64,
}

impl<V: Lanes> Add<Axis> for At<V> {
    type Output = Self;
    #[inline(always)]
    fn add(self, axis: Axis) -> Self {
        self.ahead(axis.number)
    }
}

impl<V: Lanes> Sub<Axis> for At<V> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, axis: Axis) -> Self {
        self.behind(axis.number)
    }
}

impl Axis {
    /// G: from cells to the face at `p`.
    #[inline(always)]
    pub fn gradient<T: Stored, V: Lanes>(self, cells: &Field<T>, p: At<V>) -> V {
        self.per_length(p, self.jump(cells, p))
    }

    /// This axis's term of D: from faces to the cell at `p`.
    #[inline(always)]
    pub fn divergence<T: Stored, V: Lanes>(self, faces: &Field<T>, p: At<V>) -> V {
        self.per_length(p, faces.at(p + self) - faces.at(p))
    }

    /// h G. A kernel that adds several of these divides by h only once.
    #[inline(always)]
    pub fn jump<T: Stored, V: Lanes>(self, cells: &Field<T>, p: At<V>) -> V {
        cells.at(p) - cells.at(p - self)
    }

    /// Twice `on_face`.
    #[inline(always)]
    pub fn face_sum<T: Stored, V: Lanes>(self, cells: &Field<T>, p: At<V>) -> V {
        cells.at(p - self) + cells.at(p)
    }

    /// The mean of the two cells of the face at `p`.
    #[inline(always)]
    pub fn on_face<T: Stored, V: Lanes>(self, cells: &Field<T>, p: At<V>) -> V {
        self.face_sum(cells, p) * p.all(0.5)
    }

    /// The mean of the two faces of the cell at `p`.
    #[inline(always)]
    pub fn in_cell<T: Stored, V: Lanes>(self, faces: &Field<T>, p: At<V>) -> V {
        (faces.at(p) + faces.at(p + self)) * p.all(0.5)
    }

    #[inline(always)]
    pub fn per_length<V: Lanes>(self, p: At<V>, difference: V) -> V {
        difference * p.all(self.inverse_spacing)
    }
}

/// A loop of up to three rounds that is always unrolled, which the compiler will not do for a long body.
macro_rules! unrolled {
    (for $index:ident in 0..$count:expr => $body:expr) => {
        { $crate::grid::unrolled!(@ $index, $count, $body, 0 1 2); }
    };
    (@ $index:ident, $count:expr, $body:expr, $($round:literal)*) => {
        $({
            let $index: usize = $round;
            if $index < $count {
                $body
            }
        })*
    };
}
pub(crate) use unrolled;

/// The pairs of axes, in the order of `pair_index`. An edge joins the four cells around it in the
/// plane of a pair; in 2D it is a corner.
#[inline(always)]
pub(crate) const fn axis_pairs(dimensions: usize) -> &'static [[usize; 2]] {
    if dimensions == 2 { &[[0, 1]] } else { &[[0, 1], [0, 2], [1, 2]] }
}

#[inline(always)]
pub(crate) const fn pair_index(a: usize, b: usize) -> usize {
    a + b - 1
}
