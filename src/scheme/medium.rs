//! Walls and solids as coefficients: masks that close faces, and short lists of wall faces.
//! So the kernels have no branch for a boundary, and a solid is no different from a wall.

use super::{Material, Model, Scenery, Thermal, Wetting};
use crate::grid::{At, Axes, Field, Grid, Lanes, Reach, axis_pairs, shifted, sweep};

/// A wall face through which heat passes.
pub(super) struct HeatedFace {
    pub cell: usize,
    pub wall: usize,
    pub thermal: Thermal,
    /// Its area over the cell's volume.
    pub inverse_spacing: f64,
}

/// The conducting solids. Both fields are zero elsewhere.
pub(super) struct Conductors {
    pub conductivity: Field,
    pub heat_capacity: Field,
    /// The largest ratio of the two.
    pub diffusivity: f64,
}

pub(crate) struct Medium<const D: usize> {
    /// One in a fluid cell, else zero.
    pub fluid: Field<f32>,
    /// One on a face between two fluid cells, else zero.
    pub(super) open: [Field<f32>; D],
    /// The factor on an edge's viscosity. On a wall without slip it is 2, since the velocity falls
    /// to zero within half a cell; with slip it is 0.
    pub(super) friction: [Field<f32>; D],
    pub(super) conductors: Option<Conductors>,
    pub(super) heated_faces: Vec<HeatedFace>,
    pub(super) wetting: Wetting,
    pub fluid_cells: f64,
}

impl<const D: usize> Medium<D> {
    pub fn new(grid: &Grid, model: &Model, scenery: &dyn Scenery) -> Self {
        let block = &grid.block;
        let mut medium = Self {
            fluid: block.field(),
            open: block.fields(),
            friction: block.fields(),
            conductors: None,
            heated_faces: Vec::new(),
            wetting: Wetting::new(model),
            fluid_cells: 0.0,
        };
        let mut conductors = Conductors { conductivity: block.field(), heat_capacity: block.field(), diffusivity: 0.0 };
        for (index, cell) in block.located_cells() {
            let cell = cell.map(|coordinate| coordinate as i64);
            match scenery.material(cell) {
                Material::Inert => continue,
                Material::Fluid => {
                    medium.fluid[index] = 1.0;
                    medium.fluid_cells += 1.0;
                }
                Material::Conductor { conductivity, heat_capacity } => {
                    conductors.conductivity[index] = conductivity;
                    conductors.heat_capacity[index] = heat_capacity;
                    conductors.diffusivity = conductors.diffusivity.max(conductivity / heat_capacity);
                }
            }
            medium.list_wall_faces(grid, scenery, index, cell);
        }
        [medium.fluid_cells] = block.sum([medium.fluid_cells]);
        [conductors.diffusivity] = block.max([conductors.diffusivity]);
        medium.conductors = (conductors.diffusivity > 0.0).then_some(conductors);

        block.exchange([&mut medium.fluid], Reach::Edges);
        for (a, open) in medium.open.iter_mut().enumerate() {
            sweep!(f32, block.cells(), |p| open.set(p, medium.fluid.at(p) * medium.fluid.at(p.behind(a))));
        }
        block.exchange(&mut medium.open, Reach::Edges);
        medium.find_friction(grid, scenery);
        medium
    }

    fn list_wall_faces(&mut self, grid: &Grid, scenery: &dyn Scenery, index: usize, cell: [i64; 3]) {
        for (axis, step) in (0..D).flat_map(|axis| [(axis, -1), (axis, 1)]) {
            let beyond = scenery.material(shifted(cell, axis, step));
            if beyond == Material::Fluid {
                continue;
            }
            let (surface, inverse_spacing) = (scenery.surface(cell, axis, step), 1.0 / grid.domain.spacing(axis));
            if beyond == Material::Inert && surface.thermal != Thermal::Flux(0.0) {
                let (wall, thermal) = (surface.wall, surface.thermal);
                self.heated_faces.push(HeatedFace { cell: index, wall, thermal, inverse_spacing });
            }
            if self.fluid[index] > 0.0 && surface.wetting != 0.0 {
                self.wetting.add_face(index, surface.wetting * inverse_spacing);
            }
        }
    }

    fn find_friction(&mut self, grid: &Grid, scenery: &dyn Scenery) {
        let block = &grid.block;
        for (friction, &[a, b]) in self.friction.iter_mut().zip(axis_pairs(D)) {
            for (index, edge) in block.located(block.cells().grown(a).grown(b)) {
                let edge = edge.map(|coordinate| coordinate as i64);
                // Each cell around the edge, by how far it lies behind it along a and b.
                let is_fluid = |[i, j]: [usize; 2]| self.fluid[index - i * block.stride[a] - j * block.stride[b]] > 0.0;
                let around = [[0, 0], [1, 0], [0, 1], [1, 1]].into_iter().filter(|&behind| is_fluid(behind));
                let grips = |&[i, j]: &[usize; 2]| {
                    let cell = shifted(shifted(edge, a, -(i as i64)), b, -(j as i64));
                    let (axis, behind) = if is_fluid([1 - i, j]) { (b, j) } else { (a, i) };
                    !scenery.surface(cell, axis, 2 * behind as i64 - 1).slip
                };
                friction[index] = if around.clone().count() == 2 { around.filter(grips).count() as f32 } else { 1.0 };
            }
        }
    }

    /// G n, which is zero on a closed face.
    #[inline(always)]
    pub(super) fn gradient<V: Lanes>(&self, axes: &Axes<D>, axis: usize, cells: &Field, p: At<V>) -> V {
        self.open[axis].at(p) * axes.along(axis).gradient(cells, p)
    }

    /// |∇n|² in a cell: on each axis, the mean of (G n)² on its two faces.
    #[inline(always)]
    pub(super) fn gradient_squared<V: Lanes>(&self, axes: &Axes<D>, density: &Field, p: At<V>) -> V {
        let mut sum = p.zero();
        for a in 0..D {
            let (low, high) = (self.gradient(axes, a, density, p), self.gradient(axes, a, density, p.ahead(a)));
            sum += low * low + high * high;
        }
        sum * p.all(0.5)
    }

    /// μ_∇ = −D(c G n), the derivative of the gradient energy as the grid has it.
    #[inline(always)]
    pub(super) fn capillary_potential<V: Lanes>(
        &self,
        axes: &Axes<D>,
        influence: &Field,
        density: &Field,
        p: At<V>,
    ) -> V {
        let mut sum = p.zero();
        for (a, axis) in axes.iter().enumerate() {
            let low = axis.on_face(influence, p) * self.gradient(axes, a, density, p);
            let high = axis.on_face(influence, p + axis) * self.gradient(axes, a, density, p + axis);
            sum += axis.per_length(p, low - high);
        }
        sum
    }

    pub fn solid_heat_capacities(&self) -> Option<&Field> {
        self.conductors.as_ref().map(|conductors| &conductors.heat_capacity)
    }

    /// The heat capacity per volume of a conducting solid, and zero elsewhere.
    #[inline(always)]
    pub(super) fn solid_heat_capacity<V: Lanes>(&self, p: At<V>) -> V {
        match &self.conductors {
            Some(conductors) => conductors.heat_capacity.at(p),
            None => p.zero(),
        }
    }
}
