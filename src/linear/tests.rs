//! Multigrid and conjugate gradients on problems whose solutions are known.

use super::cg::Overflow;
use super::global::Systems;
use super::*;
use crate::grid::tests::{dot, noise};
use crate::grid::{At, Block, Domain, Field, Grid, Lanes, Stencil, sweep};

/// Four coarse levels, and smoothing alone on the last.
struct ShortCycle;

impl<O: Operator> Cycle<O> for ShortCycle {
    fn depth(&self) -> usize {
        4
    }
    fn smoothing(&self, _: usize) -> Smoothing {
        FULL_SMOOTHING
    }
    fn solve_last(&self, level: &mut Level<O>, [before, after]: Smoothing) {
        level.smooth_from_zero(before);
        level.smooth(after);
    }
}

struct Conduction {
    multigrid: Multigrid<Scalar<2>>,
    uses_jacobi: bool,
}

impl System<2, 1> for Conduction {
    const REACH: Stencil = Stencil::Star;

    #[inline(always)]
    fn product<V: Lanes>(&self, x: &Vector<1>, p: At<V>) -> [V; 1] {
        [self.multigrid.finest.diffusion.product(&x[0], p)]
    }

    fn scale(&self, _: usize) -> &Field<f32> {
        &self.multigrid.finest.inverse_diagonal
    }

    fn uses_jacobi(&self) -> bool {
        self.uses_jacobi
    }

    fn precondition(&self, block: &Block, hierarchy: &mut Hierarchy, r: &mut Vector<1>, image: &mut Vector<1>) {
        self.multigrid.apply(&ShortCycle, (block, hierarchy), r, image);
    }
}

fn square(cells: usize) -> Grid {
    cubes([cells, cells, 1])
}

fn cubes(cells: [usize; 3]) -> Grid {
    Grid::serial(&Domain { upper: cells.map(|count| count as f64), ..Domain::with_cells(cells) })
}

/// One in the cells that `is_fluid` picks.
fn mask(grid: &Grid, is_fluid: impl Fn([usize; 3]) -> bool) -> Field<f32> {
    let mut mask = grid.block.field();
    grid.block.located_cells().for_each(|(index, cell)| mask[index] = is_fluid(cell).into());
    mask
}

/// Weights from ½ to 1½ times `size` between the cells of `fluid`, with the lowest row held if `has_dirichlet`.
fn conduct<const D: usize>(
    grid: &Grid,
    part: &mut diffusion::Diffusion<D>,
    fluid: &Field<f32>,
    size: f32,
    has_dirichlet: bool,
) {
    let variation = noise::<f32>(grid, 9);
    for (index, cell) in grid.block.located_cells() {
        for axis in 0..D {
            part.weight[axis][index] =
                size * (1.0 + 0.5 * variation[index]) * fluid[index] * fluid[index - grid.block.stride[axis]];
        }
        part.dirichlet[index] = if has_dirichlet && cell[1] == 0 { 2.0 * size * fluid[index] } else { 0.0 };
        part.reaction[index] = part.dirichlet[index];
    }
}

fn conduction(cells: usize, uses_jacobi: bool) -> (Grid, Conduction, Workspace<2>) {
    let grid = square(cells);
    let work = Workspace::new(&grid);
    let mut multigrid = Multigrid::<Scalar<2>>::new(&grid.block, &work.hierarchy);
    conduct(&grid, &mut multigrid.finest.diffusion, &mask(&grid, |_| true), 1.0, true);
    multigrid.prepare(&grid.block, &work.hierarchy, 4, Distances::Doubled);
    (grid, Conduction { multigrid, uses_jacobi }, work)
}

/// The mean factor by which a cycle shrinks the first unknown's error, for a rough error on top of a uniform one.
fn contraction<O: Systems<K>, const K: usize>(
    grid: &Grid,
    fluid: &Field<f32>,
    has_graphs: bool,
    fill: impl Fn(&mut O),
) -> f64 {
    const CYCLES: i32 = 6;
    let (block, mut hierarchy) = (&grid.block, Hierarchy::global(grid));
    let graphs = has_graphs.then(|| hierarchy.separate_pores(grid, fluid).expect("some box holds two pores"));
    let mut cycle = GlobalCycle::<O, K>::new(block, &hierarchy, graphs);
    fill(&mut cycle.multigrid.finest);
    cycle.prepare(block, &hierarchy);
    let mut errors: Vector<3> = [1, 2, 3].map(|seed| noise(grid, seed));
    errors
        .iter_mut()
        .for_each(|error| sweep!(f32, block.cells(), |p| error.set(p, (error.at(p) + p.splat(1.0)) * fluid.at(p))));
    let size = |errors: &Vector<3>| errors[..O::UNKNOWNS / K].iter().map(|error| dot(block, error, error)).sum::<f64>();
    let (first, [zero, mut residual, mut correction]) = (size(&errors), [(); 3].map(|()| block.fields::<f32, 3>()));
    for _ in 0..CYCLES {
        cycle.multigrid.finest.residual(block.active(), &zero, &errors, &mut residual);
        let offset = cycle.apply(block, &mut hierarchy, &residual, &mut correction);
        for (k, (error, correction)) in errors.iter_mut().zip(&correction).enumerate() {
            let offset = if k == 0 { offset } else { 0.0 };
            sweep!(f32, block.cells(), |p| error.add(p, (correction.at(p) + p.splat(offset)) * fluid.at(p)));
        }
    }
    (size(&errors) / first).powf(0.5 / f64::from(CYCLES))
}

#[test]
fn the_cycle_of_conjugate_gradients_is_symmetric_and_positive() {
    let (grid, system, mut work) = conduction(37, false);
    let [mut a, mut b] = [1, 2].map(|seed| [noise::<f32>(&grid, seed)]);
    let [of_a, of_b] = [&mut a, &mut b].map(|x| {
        let mut image = grid.block.fields();
        system.precondition(&grid.block, &mut work.hierarchy, x, &mut image);
        image
    });
    let inner = |x: &Vector<1>, y: &Vector<1>| dot(&grid.block, &x[0], &y[0]);
    assert!(inner(&a, &of_a) > 0.0 && (inner(&a, &of_b) - inner(&b, &of_a)).abs() < 1e-5 * inner(&a, &of_a));
}

#[test]
fn a_scalars_cycle_converges_on_any_grid() {
    for cells in [5, 40, 129, 255] {
        let (grid, fluid) = (square(cells), mask(&square(cells), |_| true));
        let factor = contraction(&grid, &fluid, false, |scalar: &mut Scalar<2>| {
            conduct(&grid, &mut scalar.diffusion, &fluid, 1.0, true)
        });
        assert!(factor < 0.4, "{cells} cells: {factor}");
    }
}

#[test]
fn a_velocitys_cycle_converges_in_three_dimensions() {
    let grid = cubes([33, 20, 17]);
    let fluid = mask(&grid, |_| true);
    let factor = contraction(&grid, &fluid, false, |velocity: &mut Velocity<3>| {
        for (a, (component, size)) in velocity.components.iter_mut().zip([1.0, 5.0, 0.2]).enumerate() {
            let part = &mut component.diffusion;
            conduct(&grid, part, &fluid, size, false);
            // A wall is half a cell away only from a component that runs along it.
            for (index, _) in grid.block.located_cells().filter(|(_, cell)| cell[(a + 1) % 3] == 0) {
                (part.dirichlet[index], part.reaction[index]) = (2.0 * size, 2.0 * size);
            }
        }
    });
    assert!(factor < 0.5, "{factor}");
}

fn fill_pair<const D: usize>(grid: &Grid, fluid: &Field<f32>, pair: &mut Pair<D>, has_dirichlet: bool) {
    conduct(grid, &mut pair.first, fluid, 1e3, has_dirichlet);
    conduct(grid, &mut pair.second, fluid, 1.0, false);
    pair.second.reaction.copy_from(fluid);
    pair.coupling.copy_from(fluid);
    pair.has_dirichlet = has_dirichlet;
}

#[test]
fn a_pairs_cycle_converges_whether_or_not_it_floats() {
    let (flat, cube) = (square(70), cubes([21, 24, 18]));
    let (of_flat, of_cube) = (mask(&flat, |_| true), mask(&cube, |_| true));
    for has_dirichlet in [true, false] {
        let factors = [
            contraction(&flat, &of_flat, false, |pair: &mut Pair<2>| fill_pair(&flat, &of_flat, pair, has_dirichlet)),
            contraction(&cube, &of_cube, false, |pair: &mut Pair<3>| fill_pair(&cube, &of_cube, pair, has_dirichlet)),
        ];
        assert!(factors.iter().all(|&factor| factor < 0.5), "{has_dirichlet}: {factors:?}");
    }
}

#[test]
fn a_cycle_converges_where_advection_outweighs_diffusion() {
    let (grid, fluid) = (square(64), mask(&square(64), |_| true));
    let factor = contraction(&grid, &fluid, false, |scalar: &mut Scalar<2>| {
        conduct(&grid, &mut scalar.diffusion, &fluid, 1.0, true);
        scalar.advection.is_on = true;
        // What enters through the lowest side is a reaction term.
        for (index, cell) in grid.block.located_cells() {
            (if cell[1] > 0 { &mut scalar.advection.flux[1] } else { &mut scalar.diffusion.reaction })[index] += 20.0;
        }
    });
    assert!(factor < 0.6, "{factor}");
}

#[test]
fn graphs_solve_a_winding_pore_that_coarse_cells_would_short_circuit() {
    let grid = square(64);
    // Thin walls leave one path that goes to and fro.
    let fluid = mask(&grid, |[x, y, _]| y % 6 != 5 || x == if y / 6 % 2 == 0 { 63 } else { 0 });
    let [apart, joined] = [true, false].map(|has_graphs| {
        contraction(&grid, &fluid, has_graphs, |scalar: &mut Scalar<2>| {
            conduct(&grid, &mut scalar.diffusion, &fluid, 1.0, true)
        })
    });
    assert!(apart < 0.8 && joined > 1.0, "{apart} and {joined}");
}

#[test]
fn conjugate_gradients_find_a_known_solution() {
    for (uses_jacobi, most) in [(false, 12), (true, 400)] {
        let (grid, system, mut work) = conduction(37, uses_jacobi);
        let (known, [right_side, _]) = ([noise::<f32>(&grid, 1)], &mut work.residual);
        sweep!(f32, grid.block.cells(), |p| right_side.set(p, system.product(&known, p)[0]));
        let solved = conjugate_gradients(&grid.block, &system, &mut work, 1e-7).unwrap();
        assert!(solved.converged && solved.iterations <= most, "{solved:?}");
        assert!(grid.block.cells().indices().all(|cell| (work.correction[0][cell] - known[0][cell]).abs() < 1e-3));
    }
}

#[test]
fn conjugate_gradients_report_a_right_side_that_is_not_finite() {
    for value in [f32::NAN, f32::INFINITY, 1e30] {
        let (grid, system, mut work) = conduction(9, true);
        work.residual[0][grid.block.index_of([3, 4, 0])] = value;
        assert_eq!(conjugate_gradients(&grid.block, &system, &mut work, 1e-3), Err(Overflow));
    }
}
