//! Multigrid and conjugate gradients on a diffusion problem whose solution is known.

use super::cg::Overflow;
use super::*;
use crate::grid::tests::{dot, noise};
use crate::grid::{At, Block, Domain, Lanes, Reach, sweep};

struct Diffusion(Multigrid<2, 1, false>);

impl System<2, 1> for Diffusion {
    const REACH: Reach = Reach::Faces;

    #[inline(always)]
    fn product<V: Lanes>(&self, x: &Vector<1>, p: At<V>) -> [V; 1] {
        [self.0.finest.product(0, x, p)]
    }

    fn scale(&self, _: usize) -> &Field<f32> {
        &self.0.finest.parts[0].scale
    }

    fn uses_jacobi(&self) -> bool {
        !self.0.is_used()
    }

    fn precondition(&self, block: &Block, hierarchy: &mut Hierarchy<2>, r: &mut Vector<1>, image: &mut Vector<1>) {
        self.0.precondition(block, hierarchy, r, image)
    }
}

/// Conductances from ½ to 1½ between insulating walls, with the lowest row held and a weak sink.
fn diffusion(cells: usize, depth: Depth, choice: Preconditioner) -> (Grid, Diffusion, Workspace<2>) {
    let grid = Grid::serial(&Domain::with_cells([cells, cells, 1]));
    let (work, variation) = (Workspace::new(&grid, depth), noise::<f32>(&grid, 9));
    let mut multigrid = Multigrid::new(&grid.block, &work.hierarchy);
    let [part] = &mut multigrid.finest.parts;
    for (index, cell) in grid.block.located_cells() {
        for axis in (0..2).filter(|&axis| cell[axis] > 0) {
            part.weight[axis][index] = 1.0 + 0.5 * variation[index];
        }
        part.dirichlet[index] = if cell[1] == 0 { 2.0 } else { 0.0 };
        part.reaction[index] = part.dirichlet[index] + 1e-5;
    }
    if depth == Depth::Screened {
        multigrid.plan(&work.hierarchy, choice, 8e5, 0.0);
    }
    multigrid.prepare(&grid.block, &work.hierarchy);
    (grid, Diffusion(multigrid), work)
}

fn multiply(grid: &Grid, system: &Diffusion, x: &Vector<1>, product: &mut Field<f32>) {
    sweep!(f32, grid.block.cells(), |p| product.set(p, system.product(x, p)[0]));
}

#[test]
fn the_cycle_of_conjugate_gradients_is_symmetric_and_positive() {
    let (grid, Diffusion(multigrid), mut work) = diffusion(37, Depth::Screened, Preconditioner::Multigrid);
    let [a, b] = [1, 2].map(|seed| [noise::<f32>(&grid, seed)]);
    let [of_a, of_b] = [&a, &b].map(|x| {
        let mut image = grid.block.fields();
        multigrid.precondition(&grid.block, &mut work.hierarchy, x, &mut image);
        image
    });
    let inner = |x: &Vector<1>, y: &Vector<1>| dot(&grid.block, &x[0], &y[0]);
    assert!(inner(&a, &of_a) > 0.0 && (inner(&a, &of_b) - inner(&b, &of_a)).abs() < 1e-5 * inner(&a, &of_a));
}

#[test]
fn global_cycles_alone_converge_on_any_grid() {
    for cells in [5, 40, 129, 255] {
        let (grid, system, mut work) = diffusion(cells, Depth::Global, Preconditioner::Multigrid);
        let (block, mut error) = (&grid.block, [noise::<f32>(&grid, 1)]);
        sweep!(f32, block.cells(), |p| error[0].add(p, p.all(1.0)));
        let (first, mut residual, mut correction) =
            (dot(block, &error[0], &error[0]), block.fields::<f32, 1>(), block.fields());
        for _ in 0..8 {
            multiply(&grid, &system, &error, &mut residual[0]);
            system.0.precondition(block, &mut work.hierarchy, &residual, &mut correction);
            sweep!(f32, block.cells(), |p| error[0].add(p, -correction[0].at(p)));
        }
        let fall = (dot(block, &error[0], &error[0]) / first).sqrt();
        assert!(fall < 0.4_f64.powi(8), "{cells} cells: {fall}");
    }
}

#[test]
fn conjugate_gradients_find_a_known_solution() {
    for (choice, most) in [(Preconditioner::Multigrid, 12), (Preconditioner::Jacobi, 400)] {
        let (grid, system, mut work) = diffusion(37, Depth::Screened, choice);
        let known = [noise::<f32>(&grid, 1)];
        multiply(&grid, &system, &known, &mut work.residual[0]);
        let solved = conjugate_gradients(&grid.block, &system, &mut work, 1e-7).unwrap();
        assert!(solved.converged && solved.iterations <= most, "{solved:?}");
        assert!(grid.block.cells().indices().all(|cell| (work.correction[0][cell] - known[0][cell]).abs() < 1e-3));
    }
}

#[test]
fn conjugate_gradients_report_a_right_side_that_is_not_finite() {
    for value in [f32::NAN, f32::INFINITY, 1e30] {
        let (grid, system, mut work) = diffusion(9, Depth::Screened, Preconditioner::Jacobi);
        work.residual[0][grid.block.index_of([3, 4, 0])] = value;
        assert_eq!(conjugate_gradients(&grid.block, &system, &mut work, 1e-3), Err(Overflow));
    }
}
