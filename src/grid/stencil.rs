//! The differences, means and integrals of the staggered grid. They own the geometry, so no kernel names a spacing or
//! a volume.
//!
//! ```text
//! G q = jump(q)/distance          D F = jump(area F)/volume
//! ```
//!
//! Weighted by the volumes, D is minus the transpose of G. That is why the grid keeps both laws of thermodynamics.

use super::metric::Measure::{self, Area, Coordinate, Distance, MeanArea, MiddleArea, Width};
use super::{At, Field, Lanes, RADIAL, Stored};
use std::ops::{Add, Mul, Sub};

/// All axes of a grid. An `Axis` is made on demand, so that its number is known at compile time.
#[derive(Clone, Copy)]
pub(crate) struct Axes<const D: usize> {
    /// 1/h and 1/h² of the reference cell.
    inverse_spacings: [[f64; 2]; D],
    /// Its volume, and its smallest h².
    volume: f64,
    scale: f64,
    /// One over its radius, and zero in a plane.
    curvature: f64,
}

impl<const D: usize> Axes<D> {
    /// Only a body of revolution has a `radius`.
    pub(super) fn new(spacings: [f64; D], radius: Option<f64>) -> Self {
        let (inverse_spacings, smallest) =
            (spacings.map(|h| [1.0 / h, (1.0 / h).powi(2)]), spacings.into_iter().fold(f64::MAX, f64::min));
        let volume = spacings.iter().product::<f64>() * radius.map_or(1.0, |radius| std::f64::consts::TAU * radius);
        Self { inverse_spacings, volume, scale: smallest * smallest, curvature: radius.map_or(0.0, f64::recip) }
    }

    #[inline(always)]
    pub fn along(&self, number: usize) -> Axis {
        let [inverse_spacing, inverse_spacing_squared] = self.inverse_spacings[number];
        Axis { number, inverse_spacing, inverse_spacing_squared, may_be_radial: D == 2 && number == RADIAL }
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = Axis> {
        (0..D).map(|number| self.along(number))
    }

    /// `value` times the smallest h². The momentum and heat systems carry this factor, to suit single precision.
    #[inline(always)]
    pub fn scaled<X: Mul<f64, Output = X>>(&self, value: X) -> X {
        value * self.scale
    }

    /// The axes whose second derivatives are `scaled`.
    pub fn in_scaled_units(&self) -> Self {
        let radius = (self.curvature > 0.0).then(|| 1.0 / (self.curvature * self.scale.sqrt()));
        Self::new(self.inverse_spacings.map(|[inverse, _]| 1.0 / (inverse * self.scale.sqrt())), radius)
    }

    /// Whether the grid may be a body of revolution. It is known at compile time.
    #[inline(always)]
    pub fn may_be_round<V: Lanes>(&self, p: At<V>) -> bool {
        D == 2 && !p.has_equal_cells()
    }

    /// `value` over the radius of the cell at `p`, and zero in a plane.
    #[inline(always)]
    pub fn over_cell_radius<V: Lanes>(&self, value: V, p: At<V>) -> V {
        self.along(RADIAL).over(MeanArea, value, p) * self.curvature
    }

    /// The same for the face at `p` that is normal to the radius. It is zero on the axis.
    #[inline(always)]
    pub fn over_face_radius<V: Lanes>(&self, value: V, p: At<V>) -> V {
        self.along(RADIAL).over(Area, value, p) * self.curvature
    }

    /// The largest eigenvalue of −D G.
    pub fn largest_eigenvalue(&self) -> f64 {
        self.inverse_spacings.iter().map(|[_, squared]| 4.0 * squared).sum()
    }

    /// From a sum of integrals, which count in reference cells, to SI units.
    pub fn total(&self, sum: f64) -> f64 {
        sum * self.volume
    }

    /// `value` times the volume of the cell at `p`.
    #[inline(always)]
    pub fn integral<V: Lanes>(&self, value: V, p: At<V>) -> V {
        self.across(D, D, value, p)
    }

    /// `value` divided by that volume.
    #[inline(always)]
    pub fn per_volume<V: Lanes>(&self, mut value: V, p: At<V>) -> V {
        for a in 0..D {
            value = self.along(a).per_volume(value, p);
        }
        value
    }

    /// `value` times the volume of the face at `p` that is normal to the axis `normal`.
    #[inline(always)]
    pub fn face_integral<V: Lanes>(&self, normal: usize, value: V, p: At<V>) -> V {
        self.across(D, normal, value, p)
    }

    /// The weight of the face at `p` in the integral of −D(k G q): k times its area over its distance.
    #[inline(always)]
    pub fn conductance<V: Lanes>(&self, a: usize, k: V, p: At<V>) -> V {
        self.staggered_conductance([D, a], k, p)
    }

    /// The same along `b`, between the volumes of two faces that are normal to `normal`.
    #[inline(always)]
    pub fn staggered_conductance<V: Lanes>(&self, [normal, b]: [usize; 2], k: V, p: At<V>) -> V {
        let (axis, through) = (self.along(b), self.side_integral([normal, b], k, p));
        (if normal == b { axis.over(Width, through, p - axis) } else { axis.over(Distance, through, p) })
            * axis.inverse_spacing_squared
    }

    /// What the face at `p` adds to the integral of D F: its flux times its area.
    #[inline(always)]
    pub fn flow<V: Lanes>(&self, a: usize, flux: V, p: At<V>) -> V {
        self.staggered_flow([D, a], flux, p)
    }

    /// The same through the lower side along `b` of the volume of a face that is normal to `normal`.
    #[inline(always)]
    pub fn staggered_flow<V: Lanes>(&self, [normal, b]: [usize; 2], flux: V, p: At<V>) -> V {
        self.side_integral([normal, b], flux, p) * self.along(b).inverse_spacing
    }

    #[inline(always)]
    fn side_integral<V: Lanes>(&self, [normal, b]: [usize; 2], value: V, p: At<V>) -> V {
        let (axis, value) = (self.along(b), self.across(b, normal, value, p));
        if normal == b { axis.times(MiddleArea, value, p - axis) } else { axis.times(Area, value, p) }
    }

    /// `value` times the measures along all axes but `skipped`. They are a face's along `normal`, and else a cell's.
    #[inline(always)]
    fn across<V: Lanes>(&self, skipped: usize, normal: usize, mut value: V, p: At<V>) -> V {
        for a in 0..D {
            let (axis, [length, area]) =
                (self.along(a), if a == normal { [Distance, Area] } else { [Width, MeanArea] });
            if a != skipped {
                value = axis.times(length, axis.times(area, value, p), p);
            }
        }
        value
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Axis {
    number: usize,
    inverse_spacing: f64,
    inverse_spacing_squared: f64,
    may_be_radial: bool,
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

/// A pair of values is `[low, high]`: those of a face's two cells, or of a cell's two faces.
impl Axis {
    /// The difference between the two cells of the face at `p`.
    #[inline(always)]
    pub fn jump<T: Stored, V: Lanes>(self, cells: &Field<T>, p: At<V>) -> V {
        cells.at(p) - cells.at(p - self)
    }

    /// G: from cells to the face at `p`.
    #[inline(always)]
    pub fn gradient<T: Stored, V: Lanes>(self, cells: &Field<T>, p: At<V>) -> V {
        self.gradient_of(self.jump(cells, p), p)
    }

    #[inline(always)]
    pub fn gradient_of<V: Lanes>(self, jump: V, p: At<V>) -> V {
        self.over(Distance, jump, p) * self.inverse_spacing
    }

    /// `sum` plus the gradient of a `jump`.
    #[inline(always)]
    pub fn add_gradient<V: Lanes>(self, sum: V, jump: V, p: At<V>) -> V {
        self.over(Distance, jump, p).mul_add(self.inverse_spacing, sum)
    }

    /// The derivative in the cell at `p` of values on its faces. Unlike D, it takes no account of their areas.
    #[inline(always)]
    pub fn derivative<T: Stored, V: Lanes>(self, faces: &Field<T>, p: At<V>) -> V {
        self.derivative_of([faces.at(p), faces.at(p + self)], p)
    }

    #[inline(always)]
    pub fn derivative_of<V: Lanes>(self, [low, high]: [V; 2], p: At<V>) -> V {
        self.over(Width, high - low, p) * self.inverse_spacing
    }

    /// This axis's term of D: from faces to the cell at `p`.
    #[inline(always)]
    pub fn divergence<T: Stored, V: Lanes>(self, faces: &Field<T>, p: At<V>) -> V {
        self.divergence_of([faces.at(p), faces.at(p + self)], p)
    }

    #[inline(always)]
    pub fn divergence_of<V: Lanes>(self, fluxes: [V; 2], p: At<V>) -> V {
        self.outflow(fluxes, p) * self.inverse_spacing
    }

    /// `sum` plus the divergence of `fluxes`.
    #[inline(always)]
    pub fn add_divergence<V: Lanes>(self, sum: V, fluxes: [V; 2], p: At<V>) -> V {
        self.outflow(fluxes, p).mul_add(self.inverse_spacing, sum)
    }

    /// `sum` plus this axis's term of D(k G q), from k times the jump of q on both faces.
    #[inline(always)]
    pub fn add_diffusion<V: Lanes>(self, sum: V, jumps: [V; 2], p: At<V>) -> V {
        self.outflow(self.slopes(jumps, p), p).mul_add(self.inverse_spacing_squared, sum)
    }

    /// `sum` plus twice the cell's mean of (G q)², from the jumps of q on both faces.
    #[inline(always)]
    pub fn add_squared_gradients<V: Lanes>(self, sum: V, jumps: [V; 2], p: At<V>) -> V {
        let [low, high] = self.slopes(jumps, p);
        self.cell_sum([low * low, high * high], p).mul_add(self.inverse_spacing_squared, sum)
    }

    /// Twice the cell's mean of G q, from the same jumps.
    #[inline(always)]
    pub fn sum_of_gradients<V: Lanes>(self, jumps: [V; 2], p: At<V>) -> V {
        self.cell_sum(self.slopes(jumps, p), p) * self.inverse_spacing
    }

    /// `sum` plus two `terms`, each times the area of its side, over the volume of the face at `p`. The sides are those
    /// along this axis, and `is_normal` says whether the face is normal to it.
    #[inline(always)]
    pub fn add_over_sides<V: Lanes>(self, sum: V, [low, high]: [V; 2], is_normal: bool, p: At<V>) -> V {
        let both = match is_normal {
            true => self.over(
                Distance,
                self.over(Area, self.times(MiddleArea, low, p - self) + self.times(MiddleArea, high, p), p),
                p,
            ),
            false => self.over(Width, self.cell_sum([low, high], p), p),
        };
        both.mul_add(self.inverse_spacing, sum)
    }

    /// Twice the mean flux through a side of the volume of a face that is normal to this axis. `is_normal` says whether
    /// the side is too, so that it lies in the middle of a cell.
    #[inline(always)]
    pub fn side_sum<V: Lanes>(self, flux: &Field, is_normal: bool, p: At<V>) -> V {
        if is_normal { flux.at(p - self) + flux.at(p) } else { self.face_sum(flux, p) }
    }

    /// That between the centres of the two cells of the face at `p`, in metres.
    #[inline(always)]
    pub fn distance<V: Lanes>(self, p: At<V>) -> V {
        self.times(Distance, p.splat(1.0 / self.inverse_spacing), p)
    }

    /// The cell's `Domain::coordinate`, less the number of the block's first cell.
    #[inline(always)]
    pub fn coordinate<V: Lanes>(self, p: At<V>) -> V {
        if p.has_equal_cells() { p.coordinate(self.number) } else { p.measure(self.number, Coordinate, false) }
    }

    /// Twice the mean of the two cells of the face at `p`. The wider one counts more.
    #[inline(always)]
    pub fn face_sum<T: Stored, V: Lanes>(self, cells: &Field<T>, p: At<V>) -> V {
        self.face_sum_of([cells.at(p - self), cells.at(p)], p)
    }

    #[inline(always)]
    pub fn face_sum_of<V: Lanes>(self, [low, high]: [V; 2], p: At<V>) -> V {
        self.over(Distance, self.times(Width, low, p - self) + self.times(Width, high, p), p)
    }

    #[inline(always)]
    pub fn on_face<T: Stored, V: Lanes>(self, cells: &Field<T>, p: At<V>) -> V {
        self.face_sum(cells, p) * 0.5
    }

    /// Twice the mean of values on the two faces of the cell at `p`. The larger face counts more.
    #[inline(always)]
    pub fn cell_sum<V: Lanes>(self, [low, high]: [V; 2], p: At<V>) -> V {
        self.over(MeanArea, self.times(Area, low, p) + self.times(Area, high, p + self), p)
    }

    #[inline(always)]
    pub fn in_cell<T: Stored, V: Lanes>(self, faces: &Field<T>, p: At<V>) -> V {
        self.cell_sum([faces.at(p), faces.at(p + self)], p) * 0.5
    }

    #[inline(always)]
    fn slopes<V: Lanes>(self, [low, high]: [V; 2], p: At<V>) -> [V; 2] {
        [self.over(Distance, low, p), self.over(Distance, high, p + self)]
    }

    #[inline(always)]
    fn outflow<V: Lanes>(self, [low, high]: [V; 2], p: At<V>) -> V {
        self.per_volume(self.times(Area, high, p + self) - self.times(Area, low, p), p)
    }

    #[inline(always)]
    fn per_volume<V: Lanes>(self, value: V, p: At<V>) -> V {
        self.over(Width, self.over(MeanArea, value, p), p)
    }

    #[inline(always)]
    fn times<V: Lanes>(self, measure: Measure, value: V, p: At<V>) -> V {
        if self.is_one(measure, p) { value } else { value * p.measure(self.number, measure, false) }
    }

    #[inline(always)]
    fn over<V: Lanes>(self, measure: Measure, value: V, p: At<V>) -> V {
        if self.is_one(measure, p) { value } else { value * p.measure(self.number, measure, true) }
    }

    #[inline(always)]
    fn is_one<V: Lanes>(self, measure: Measure, p: At<V>) -> bool {
        p.has_equal_cells() || !(self.may_be_radial || matches!(measure, Width | Distance))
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
