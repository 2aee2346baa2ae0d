//! Walls and solids as coefficients: masks that close faces, and short lists of wall faces.
//! So the kernels have no branch for a boundary, and a solid is no different from a wall.

use super::edges::BoundaryEdge;
use super::opening::{OpenFace, Openings};
use super::{Material, Model, Scenery, Wetting};
use crate::grid::{At, Axes, Block, Field, Grid, Lanes, Reach, axis_pairs, shifted, sweep};
use std::ops::Range;

/// A wall face through which heat passes.
pub(super) struct HeatedFace {
    pub cell: usize,
    pub condition: usize,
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
    /// The faces of open sides, if the case has any.
    pub(super) openings: Option<Openings<D>>,
    pub(super) boundary_edges: Vec<BoundaryEdge>,
    /// Runs of the cells of solids that are held at a temperature, with their conditions.
    pub(super) held_cells: Vec<(Range<usize>, usize)>,
    /// The factor on an edge's viscosity. On a wall without slip it is 2, since the velocity falls
    /// to zero within half a cell; with slip it is 0.
    pub(super) friction: [Field<f32>; D],
    pub(super) conductors: Option<Conductors>,
    pub(super) heated_faces: Vec<HeatedFace>,
    pub(super) wetting: Wetting,
    pub fluid_cells: f64,
    /// The sum of their coordinates.
    pub(super) fluid_moment: [f64; 3],
}

impl<const D: usize> Medium<D> {
    pub fn new(grid: &Grid, model: &Model, scenery: &dyn Scenery) -> Self {
        let block = &grid.block;
        let mut medium = Self {
            fluid: block.field(),
            open: block.fields(),
            openings: None,
            boundary_edges: Vec::new(),
            held_cells: Vec::new(),
            friction: block.fields(),
            conductors: None,
            heated_faces: Vec::new(),
            wetting: Wetting::new(model),
            fluid_cells: 0.0,
            fluid_moment: [0.0; 3],
        };
        let mut conductors = Conductors { conductivity: block.field(), heat_capacity: block.field(), diffusivity: 0.0 };
        for (index, cell) in block.located_cells() {
            let cell = grid.inner_coordinates(cell);
            match scenery.material(cell) {
                Material::Inert => {
                    let held = scenery.solid_condition(cell).filter(|&held| model.conditions[held].thermal.is_some());
                    match (held, medium.held_cells.last_mut()) {
                        (Some(held), Some((run, last))) if *last == held && run.end == index => run.end += 1,
                        _ => medium.held_cells.extend(held.map(|held| (index..index + 1, held))),
                    }
                    continue;
                }
                Material::Fluid => {
                    medium.fluid[index] = 1.0;
                    medium.fluid_cells += 1.0;
                    (0..3).for_each(|a| medium.fluid_moment[a] += (cell[a] + grid.offset[a] as i64) as f64);
                }
                Material::Conductor { conductivity, heat_capacity } => {
                    conductors.conductivity[index] = conductivity;
                    conductors.heat_capacity[index] = heat_capacity;
                    conductors.diffusivity = conductors.diffusivity.max(conductivity / heat_capacity);
                }
            }
            medium.list_wall_faces(grid, model, scenery, index, cell);
        }
        [medium.fluid_cells] = block.sum([medium.fluid_cells]);
        medium.fluid_moment = block.sum(medium.fluid_moment);
        [conductors.diffusivity] = block.max([conductors.diffusivity]);
        medium.conductors = (conductors.diffusivity > 0.0).then_some(conductors);

        block.exchange([&mut medium.fluid], Reach::Edges);
        for (a, open) in medium.open.iter_mut().enumerate() {
            sweep!(f32, block.cells(), |p| open.set(p, medium.fluid.at(p) * medium.fluid.at(p.behind(a))));
        }
        block.exchange(&mut medium.open, Reach::Edges);
        medium.find_friction(grid, model, scenery);
        medium.openings = Openings::find(grid, model, scenery, &medium.open);
        medium.boundary_edges = BoundaryEdge::find(grid, model, scenery, &mut medium.friction);
        medium
    }

    fn list_wall_faces(&mut self, grid: &Grid, model: &Model, scenery: &dyn Scenery, index: usize, cell: [i64; 3]) {
        for (axis, step) in (0..D).flat_map(|axis| [(axis, -1), (axis, 1)]) {
            let beyond = scenery.material(shifted(cell, axis, step));
            if beyond == Material::Fluid {
                continue;
            }
            let (surface, inverse_spacing) = (scenery.surface(cell, axis, step), 1.0 / grid.domain.spacing(axis));
            let condition = &model.conditions[surface.condition];
            if beyond == Material::Inert && condition.thermal.is_some() {
                self.heated_faces.push(HeatedFace { cell: index, condition: surface.condition, inverse_spacing });
            }
            if self.fluid[index] > 0.0 {
                self.wetting.add_face(index, condition.wettability, surface.area_share, inverse_spacing);
            }
        }
    }

    fn find_friction(&mut self, grid: &Grid, model: &Model, scenery: &dyn Scenery) {
        let block = &grid.block;
        for (friction, &[a, b]) in self.friction.iter_mut().zip(axis_pairs(D)) {
            for (index, edge) in block.located(block.cells().grown(a).grown(b)) {
                let edge = grid.inner_coordinates(edge);
                // Each cell around the edge, by how far it lies behind it along a and b.
                let is_fluid = |[i, j]: [usize; 2]| self.fluid[index - i * block.stride[a] - j * block.stride[b]] > 0.0;
                let around = [[0, 0], [1, 0], [0, 1], [1, 1]].into_iter().filter(|&behind| is_fluid(behind));
                let grips = |&[i, j]: &[usize; 2]| {
                    let cell = shifted(shifted(edge, a, -(i as i64)), b, -(j as i64));
                    let (axis, behind) = if is_fluid([1 - i, j]) { (b, j) } else { (a, i) };
                    !model.conditions[scenery.surface(cell, axis, 2 * behind as i64 - 1).condition].slip
                };
                friction[index] = if around.clone().count() == 2 { around.filter(grips).count() as f32 } else { 1.0 };
            }
        }
    }

    /// Positive in the cells that own an unknown: those of the fluid, of conductors, and of open faces.
    pub(super) fn active_cells(&self, block: &Block) -> Field<f32> {
        let mut mask = block.field();
        sweep!(f64, block.cells(), |p| mask.set(p, self.fluid.at(p) + self.solid_heat_capacity(p).gate(p.all(1.0))));
        self.open_faces().iter().for_each(|face| mask[face.outside] = 1.0);
        mask
    }

    /// One on each face that fluid may cross, else zero.
    pub(super) fn flowing(&self) -> &[Field<f32>; D] {
        self.openings.as_ref().map_or(&self.open, |openings| &openings.flowing)
    }

    /// One on each face whose velocity is an unknown, else zero.
    pub(super) fn free(&self) -> &[Field<f32>; D] {
        self.openings.as_ref().map_or(&self.open, |openings| &openings.free)
    }

    /// The masks of `flowing`, if the case has open sides.
    pub fn open_face_masks(&self) -> impl Iterator<Item = &Field<f32>> {
        self.openings.iter().flat_map(|openings| &openings.flowing)
    }

    /// The open faces of this rank's cells.
    pub(super) fn open_faces(&self) -> &[OpenFace] {
        self.openings.as_ref().map_or(&[], |openings| &openings.faces)
    }

    /// h G n, which is zero on a closed face.
    #[inline(always)]
    pub(super) fn jump<V: Lanes>(&self, axis: usize, cells: &Field, p: At<V>) -> V {
        self.open[axis].at(p) * (cells.at(p) - cells.at(p.behind(axis)))
    }

    /// |∇n|² in a cell: on each axis, the mean of (G n)² on its two faces.
    #[inline(always)]
    pub(super) fn gradient_squared<V: Lanes>(&self, axes: &Axes<D>, density: &Field, p: At<V>) -> V {
        let mut sum = p.zero();
        for (a, axis) in axes.iter().enumerate() {
            let (low, high) = (self.jump(a, density, p), self.jump(a, density, p + axis));
            sum = sum.plus_product((low * low).plus_product(high, high), p.all(axis.inverse_area));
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
            let low = axis.face_sum(influence, p) * self.jump(a, density, p);
            let high = axis.face_sum(influence, p + axis) * self.jump(a, density, p + axis);
            sum = sum.plus_product(low - high, p.all(axis.inverse_area));
        }
        sum * p.all(0.5)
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
