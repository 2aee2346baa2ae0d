//! Walls and solids as coefficients: masks that close faces, and short lists of wall faces.
//! So the kernels have no branch for a boundary, and a solid is no different from a wall.

use super::condition::ByPhase;
use super::contact::{Contact, ResistiveFace, SlipEdge};
use super::edges::BoundaryEdge;
use super::opening::{OpenFace, Openings};
use crate::grid::{At, Axes, Block, Field, Grid, Lanes, Stencil, Sum, WallMeasures, axis_pairs, shifted, sweep};
use crate::real::Real;
use crate::scheme::{GeometrySource, Material, Model, Series, Wetting};
use arrayvec::ArrayVec;
use std::ops::Range;

/// A wall face through which heat passes.
pub(crate) struct HeatedFace {
    pub cell: usize,
    pub condition: usize,
    pub wall: WallMeasures,
    pub area_fraction: f64,
}

/// A cell that one of the model's heat sources heats.
pub(crate) struct HeatedCell {
    pub index: usize,
    pub source: usize,
    pub volume: f64,
}

/// The conducting solids. Both fields are zero elsewhere.
pub(crate) struct Conductors {
    pub conductivity: Field,
    pub heat_capacity: Field,
    /// The largest ratio of the two.
    pub diffusivity: f64,
}

pub(crate) struct Geometry<const D: usize> {
    /// One in a fluid cell, else zero.
    pub fluid: Field<f32>,
    /// One on a face between two fluid cells, else zero.
    pub(crate) interior_faces: [Field<f32>; D],
    /// The faces of open sides, if the case has any.
    pub(crate) openings: Option<Openings<D>>,
    pub(crate) boundary_edges: Vec<BoundaryEdge>,
    /// Runs of the cells of solids that are held at a temperature, with their conditions.
    pub(crate) isothermal_cells: Vec<(Range<usize>, usize)>,
    /// The factor on an edge's viscosity. On a wall without slip it is 2 among equal cells, since the velocity falls
    /// to zero within half a cell; with slip it is 0. `edges` has the same rule for moving and open sides.
    pub(crate) no_slip_factor: [Field<f32>; D],
    pub(crate) slip_edges: Vec<SlipEdge>,
    pub(crate) conductors: Option<Conductors>,
    pub(crate) resistive_faces: Vec<ResistiveFace>,
    pub(crate) heated_faces: Vec<HeatedFace>,
    pub(crate) heated_cells: Vec<HeatedCell>,
    /// The integral over all ranks of the size that each heat source has at its peak.
    pub(crate) peak_power: f64,
    pub(crate) wetting: Wetting,
    /// Whether any rank has a wetted face.
    pub(crate) has_wetting: bool,
    /// Twice the fluid's volume over the area of its walls without slip, which is the gap of a slit.
    pub(crate) pore_width: f64,
    pub fluid_cells: f64,
    /// The integrals over them of 1, and of their coordinates.
    pub(crate) fluid_integral: f64,
    pub(crate) fluid_moment: [f64; 3],
}

impl<const D: usize> Geometry<D> {
    pub fn new(grid: &Grid, model: &Model, source: &dyn GeometrySource) -> Self {
        let block = &grid.block;
        let mut geometry = Self {
            fluid: block.field(),
            interior_faces: block.fields(),
            openings: None,
            boundary_edges: Vec::new(),
            isothermal_cells: Vec::new(),
            no_slip_factor: block.fields(),
            slip_edges: Vec::new(),
            conductors: None,
            resistive_faces: ResistiveFace::find::<D>(grid, model, source),
            heated_cells: Vec::new(),
            peak_power: 0.0,
            heated_faces: Vec::new(),
            wetting: Wetting::new(model),
            has_wetting: false,
            pore_width: 0.0,
            fluid_cells: 0.0,
            fluid_integral: 0.0,
            fluid_moment: [0.0; 3],
        };
        let mut conductors = Conductors { conductivity: block.field(), heat_capacity: block.field(), diffusivity: 0.0 };
        let mut wall_area = 0.0;
        for (index, cell) in block.located_cells() {
            let cell = grid.inner_coordinates(cell);
            match source.material(cell) {
                Material::Inert => {
                    let condition =
                        source.solid_condition(cell).filter(|&condition| model.conditions[condition].thermal.is_some());
                    match (condition, geometry.isothermal_cells.last_mut()) {
                        (Some(condition), Some((run, last))) if *last == condition && run.end == index => run.end += 1,
                        _ => geometry.isothermal_cells.extend(condition.map(|condition| (index..index + 1, condition))),
                    }
                    continue;
                }
                Material::Fluid => {
                    geometry.fluid[index] = 1.0;
                    geometry.fluid_cells += 1.0;
                    let volume = grid.inner.cell_volume(cell);
                    geometry.fluid_integral += volume;
                    (0..D).for_each(|a| {
                        geometry.fluid_moment[a] +=
                            volume * (grid.inner.coordinate(a, cell[a] as usize) + grid.offset[a] as f64)
                    });
                }
                Material::Conductor { conductivity, heat_capacity } => {
                    conductors.conductivity[index] = conductivity;
                    conductors.heat_capacity[index] = heat_capacity;
                    conductors.diffusivity = conductors.diffusivity.max(conductivity / heat_capacity);
                }
            }
            wall_area += geometry.list_wall_faces(grid, model, source, index, cell);
        }
        geometry.list_heated_cells(grid, model, source);
        let mut wetted_ranks = f64::from(!geometry.wetting.is_empty());
        let Self { fluid_cells, fluid_integral, fluid_moment, peak_power, .. } = &mut geometry;
        block.reduce(
            [fluid_cells, fluid_integral, peak_power, &mut wall_area, &mut wetted_ranks]
                .into_iter()
                .chain(fluid_moment),
            [],
        );
        (geometry.pore_width, geometry.has_wetting) = (2.0 * geometry.fluid_integral / wall_area, wetted_ranks > 0.0);
        [conductors.diffusivity] = block.max([conductors.diffusivity]);
        geometry.conductors = (conductors.diffusivity > 0.0).then_some(conductors);

        block.exchange([&mut geometry.fluid], Stencil::Box);
        for (a, interior) in geometry.interior_faces.iter_mut().enumerate() {
            sweep!(f32, block.cells(), |p| interior.set(p, geometry.fluid.at(p) * geometry.fluid.at(p.behind(a))));
        }
        block.exchange(&mut geometry.interior_faces, Stencil::Box);
        geometry.find_no_slip_factors(grid, model, source);
        geometry.openings = Openings::find(grid, model, source, &geometry.interior_faces);
        geometry.boundary_edges = BoundaryEdge::find(grid, model, source, &mut geometry.no_slip_factor);
        geometry
    }

    /// Returns the area of the cell's walls without slip, in the units in which a reference cell has the volume 1.
    fn list_wall_faces(
        &mut self,
        grid: &Grid,
        model: &Model,
        source: &dyn GeometrySource,
        index: usize,
        cell: [i64; 3],
    ) -> f64 {
        let mut area = 0.0;
        for (axis, step) in (0..D).flat_map(|axis| [(axis, -1), (axis, 1)]) {
            let beyond = source.material(shifted(cell, axis, step));
            if beyond == Material::Fluid {
                continue;
            }
            let (surface, wall) = (source.surface(cell, axis, step), grid.inner.wall(cell, axis, step));
            let condition = &model.conditions[surface.condition];
            if beyond == Material::Inert && condition.thermal.is_some() {
                self.heated_faces.push(HeatedFace {
                    cell: index,
                    condition: surface.condition,
                    wall,
                    area_fraction: surface.area_fraction,
                });
            }
            if self.fluid[index] > 0.0 {
                self.wetting.add_face(index, condition.wettability, surface.area_fraction, wall);
                area += if condition.slip || condition.opening.is_some() {
                    0.0
                } else {
                    wall.area_over_volume * wall.volume
                };
            }
        }
        area
    }

    fn list_heated_cells(&mut self, grid: &Grid, model: &Model, source: &dyn GeometrySource) {
        let peak = |power: &Series| power.values.iter().fold(0.0, |peak, [value]| value.abs().max(peak));
        let peaks: Vec<f64> = model.heat_sources.iter().map(peak).collect();
        if peaks.iter().all(|&peak| peak == 0.0) {
            return;
        }
        for (index, cell) in grid.block.located_cells() {
            let cell = grid.inner_coordinates(cell);
            for source in source.heat_sources(cell).into_iter().filter(|&source| peaks[source] > 0.0) {
                let volume = grid.inner.cell_volume(cell);
                self.peak_power += volume * peaks[source];
                self.heated_cells.push(HeatedCell { index, source, volume });
            }
        }
    }

    /// It also lists the edges that have a slip length.
    fn find_no_slip_factors(&mut self, grid: &Grid, model: &Model, source: &dyn GeometrySource) {
        let block = &grid.block;
        let has_length = |contact: &Contact| model.conditions[contact.condition].slip_length != ByPhase::ZERO;
        let has_lengths = model.conditions.iter().any(|condition| condition.slip_length != ByPhase::ZERO);
        for (pair, &[a, b]) in axis_pairs(D).iter().enumerate() {
            for (index, edge) in block.located(block.cells().grown(a).grown(b)) {
                let edge = grid.inner_coordinates(edge);
                // Each cell around the edge, by how far it lies behind it along a and b.
                let index_of = |[i, j]: [usize; 2]| index - i * block.stride[a] - j * block.stride[b];
                let is_fluid = |behind: [usize; 2]| self.fluid[index_of(behind)] > 0.0;
                let around = [[0, 0], [1, 0], [0, 1], [1, 1]].into_iter().filter(|&behind| is_fluid(behind));
                let (count, factor) = (around.clone().count(), &mut self.no_slip_factor[pair][index]);
                *factor = 1.0;
                if !(count == 2 || count == 3 && has_lengths) {
                    continue;
                }
                let contact = |[i, j]: [usize; 2]| {
                    let cell = shifted(shifted(edge, a, -(i as i64)), b, -(j as i64));
                    let (axis, step) = if is_fluid([1 - i, j]) { (b, 2 * j as i64 - 1) } else { (a, 2 * i as i64 - 1) };
                    let own = grid.inner.wall(cell, axis, step).distance;
                    let across = own + grid.inner.wall(shifted(cell, axis, step), axis, -step).distance;
                    // At a solid's corner, the strain spans the distance between two centres.
                    let (distance, condition) =
                        (if count == 2 { own } else { across }, source.surface(cell, axis, step).condition);
                    (Contact { cell: index_of([i, j]), condition, distance }, 0.5 * across / own)
                };
                let (contacts, factors): (ArrayVec<_, 2>, ArrayVec<_, 2>) = (around
                    .filter(|&[i, j]| !(is_fluid([1 - i, j]) && is_fluid([i, 1 - j]))))
                .map(contact)
                .filter(|(contact, _)| !model.conditions[contact.condition].slip)
                .unzip();
                if count == 2 {
                    *factor = factors.iter().sum::<f64>() as f32;
                }
                if contacts.iter().any(has_length) {
                    self.slip_edges.push(SlipEdge { pair, index, contacts });
                }
            }
        }
    }

    /// One in the cells of the fluid and of conductors, ghosts included.
    pub(crate) fn conducting_cells(&self, block: &Block) -> Field<f32> {
        let mut mask = block.field();
        sweep!(f64, block.cells(), |p| mask
            .set(p, self.fluid.at(p) + self.solid_heat_capacity(p).select_or_zero(p.splat(1.0))));
        block.exchange([&mut mask], Stencil::Star);
        mask
    }

    /// Positive in the cells that own an unknown: those of the fluid, of conductors, and of open faces.
    pub(crate) fn active_cells(&self, block: &Block) -> Field<f32> {
        let mut mask = self.conducting_cells(block);
        self.open_faces().iter().for_each(|face| mask[face.outside] = 1.0);
        mask
    }

    /// One on each face that fluid may cross, else zero.
    pub(crate) fn flux_faces(&self) -> &[Field<f32>; D] {
        self.openings.as_ref().map_or(&self.interior_faces, |openings| &openings.flux_faces)
    }

    /// One on each face whose velocity is an unknown, else zero.
    pub(crate) fn unknown_faces(&self) -> &[Field<f32>; D] {
        self.openings.as_ref().map_or(&self.interior_faces, |openings| &openings.unknown_faces)
    }

    /// The masks of `flux_faces`, if the case has open sides.
    pub fn open_face_masks(&self) -> impl Iterator<Item = &Field<f32>> {
        self.openings.iter().flat_map(|openings| &openings.flux_faces)
    }

    /// The open faces of this rank's cells.
    pub(crate) fn open_faces(&self) -> &[OpenFace] {
        self.openings.as_ref().map_or(&[], |openings| &openings.faces)
    }

    /// The jump of n, which is zero on a closed face.
    #[inline(always)]
    pub(crate) fn interior_jump<V: Lanes>(&self, axis: usize, cells: &Field, p: At<V>) -> V {
        self.interior_faces[axis].at(p) * (cells.at(p) - cells.at(p.behind(axis)))
    }

    /// |∇n|² in a cell: on each axis, the mean of (G n)² on its two faces.
    #[inline(always)]
    pub(crate) fn gradient_squared<V: Lanes>(&self, axes: &Axes<D>, density: &Field, p: At<V>) -> V {
        let mut sum = p.zero();
        for (a, axis) in axes.iter().enumerate() {
            let (low, high) = (self.interior_jump(a, density, p), self.interior_jump(a, density, p + axis));
            sum = axis.add_squared_gradients(sum, [low, high], p);
        }
        sum * 0.5
    }

    /// The same in one cell.
    pub(crate) fn gradient_squared_in(&self, grid: &Grid, axes: &Axes<D>, density: &Field, cell: usize) -> f64 {
        sweep!(f64, grid.measured(grid.block.cell(cell)), |p| Sum([self.gradient_squared(axes, density, p)]))[0]
    }

    /// μ_∇ = −D(c G n), the derivative of the gradient energy as the grid has it.
    #[inline(always)]
    pub(crate) fn capillary_potential<V: Lanes>(
        &self,
        axes: &Axes<D>,
        influence: &Field,
        density: &Field,
        p: At<V>,
    ) -> V {
        let mut sum = p.zero();
        for (a, axis) in axes.iter().enumerate() {
            let low = axis.face_sum(influence, p) * self.interior_jump(a, density, p);
            let high = axis.face_sum(influence, p + axis) * self.interior_jump(a, density, p + axis);
            sum = axis.add_diffusion(sum, [low, high], p);
        }
        sum * -0.5
    }

    pub fn solid_heat_capacities(&self) -> Option<&Field> {
        self.conductors.as_ref().map(|conductors| &conductors.heat_capacity)
    }

    /// The heat capacity per volume of a conducting solid, and zero elsewhere.
    #[inline(always)]
    pub(crate) fn solid_heat_capacity<V: Lanes>(&self, p: At<V>) -> V {
        match &self.conductors {
            Some(conductors) => conductors.heat_capacity.at(p),
            None => p.zero(),
        }
    }
}
