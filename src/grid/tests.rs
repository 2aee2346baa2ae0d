//! The stencils, halos and transfers on one block. `tests/test_parallel.py` has those between ranks.

use super::*;
use crate::real::Real;

fn grid(cells: [usize; 3], is_periodic: bool) -> Grid {
    let periodic = [0, 1, 2].map(|axis| is_periodic && cells[axis] > 1);
    Grid::serial(&Domain { periodic, ..Domain::with_cells(cells) })
}

/// Values between −1 and 1 with no pattern, which depend on the cell and on `seed` alone.
pub(crate) fn noise<T: Stored>(grid: &Grid, seed: u32) -> Field<T> {
    let mut doubles: Field = grid.block.field();
    for (index, cell) in grid.block.located_cells() {
        doubles[index] = noise_at(&grid.domain, cell, seed);
    }
    let mut field = grid.block.field();
    sweep!(f64, grid.block.cells(), |p| field.set(p, doubles.at(p)));
    field
}

fn noise_at(domain: &Domain, cell: [usize; 3], seed: u32) -> f64 {
    ((domain.cell_number(cell) as f64 + 0.37 * f64::from(seed) + 1.0).powi(2) * 12.9898).sin()
}

pub(crate) fn dot<T: Stored>(block: &Block, a: &Field<T>, b: &Field<T>) -> f64 {
    block.cells().indices().map(|cell| a[cell].into() * b[cell].into()).sum()
}

#[test]
fn the_divergence_is_minus_the_transpose_of_the_gradient() {
    let grid = grid([19, 5, 7], true);
    let (block, [mut cells, mut faces]) = (&grid.block, [1, 2].map(|seed| noise::<f64>(&grid, seed)));
    block.exchange([&mut cells, &mut faces], Stencil::Star);
    for axis in grid.axes::<3>().iter() {
        let [mut gradient, mut divergence] = block.fields();
        sweep!(f64, grid.measured(block.cells()), |p| {
            gradient.set(p, axis.gradient(&cells, p));
            divergence.set(p, axis.divergence(&faces, p));
        });
        let (left, right) = (dot(block, &gradient, &faces), dot(block, &cells, &divergence));
        assert!(left.abs() > 1.0 && (left + right).abs() < 1e-12 * left.abs(), "{left} against {right}");
    }
}

/// A core of 7 × 5 cells, with a far field on three sides and y as the radius.
pub(crate) fn round_domain() -> Domain {
    Domain { is_axisymmetric: true, ..Domain::with_cells([7, 5, 1]) }
        .with_far_field([[-3.0, 0.0, 0.0], [9.0, 4.0, 1.0]], 1.3)
}

#[test]
fn a_stretched_and_radial_metric_keeps_the_transpose_and_conserves() {
    let grid = Grid::serial(&round_domain());
    let (block, axes, mut position) = (&grid.block, grid.axes::<2>(), grid.block.fields::<f64, 2>());
    let (cells, mut flux) = (noise::<f64>(&grid, 1), [2, 3].map(|seed| noise::<f64>(&grid, seed)));
    for ((index, cell), a, step) in itertools::iproduct!(block.located_cells().collect::<Vec<_>>(), 0..2, 0..2) {
        position[a][index + step * block.stride[a]] = grid.inner.node(a, cell[a] + step);
        flux[a][index] *= f64::from(cell[a] > 0);
    }
    for (a, axis) in axes.iter().enumerate() {
        let ([on_faces, in_cells, outflow, volume], [error]) = sweep!(f64, grid.measured(block.cells()), |p| {
            let divergence = axes.integral(axis.divergence(&flux[a], p), p);
            let work = axes.face_integral(a, axis.gradient(&cells, p) * flux[a].at(p), p);
            // The divergence of the position is 1 along a straight axis, and 2 along a radius.
            (
                Sum([work, cells.at(p) * divergence, divergence, axes.integral(p.splat(1.0), p)]),
                Max([(axis.divergence(&position[a], p) - (1 + a) as f64).abs()]),
            )
        });
        assert!(
            on_faces.abs() > 1.0 && (on_faces + in_cells).abs() < 1e-12 * on_faces.abs(),
            "{on_faces} against {in_cells}"
        );
        assert!(outflow.abs() < 1e-10 && error < 1e-13, "{outflow} flows out, and the error is {error}");
        assert!((axes.total(volume) / (std::f64::consts::PI * 16.0 * 12.0) - 1.0).abs() < 1e-13);
    }
}

#[test]
#[should_panic(expected = "measured cells")]
fn an_operator_is_refused_in_a_sweep_that_knows_no_sizes() {
    let grid = Grid::serial(&round_domain());
    sweep!(f64, grid.block.cells(), |p| Sum([grid.axes::<2>().integral(p.zero(), p)]));
}

#[test]
fn a_sweep_sums_each_cell_once_and_no_ghost() {
    for cells in [[1, 1, 1], [15, 2, 1], [17, 3, 2]] {
        let grid = grid(cells, true);
        let mut field = noise::<f64>(&grid, 0);
        grid.block.exchange([&mut field], Stencil::Box);
        let ([sum], [largest]) = sweep!(f64, grid.block.cells(), |p| (Sum([field.at(p)]), Max([field.at(p)])));
        let values = || grid.block.cells().indices().map(|cell| field[cell]);
        assert!((sum - values().sum::<f64>()).abs() < 1e-13);
        assert_eq!(Some(largest), values().reduce(f64::max));
    }
}

#[test]
fn ghosts_hold_the_periodic_neighbours_and_zero_behind_a_wall() {
    for is_periodic in [true, false] {
        let grid = grid([18, 3, 4], is_periodic);
        // More fields than one message holds.
        let mut fields: Vec<Field> = (0..11).map(|seed| noise(&grid, seed)).collect();
        grid.block.exchange(&mut fields, Stencil::Box);
        for ((index, cell), x, y, z) in
            itertools::iproduct!(grid.block.located_cells().collect::<Vec<_>>(), -1..=1, -1..=1, -1..=1)
        {
            let step: [i64; 3] = [x, y, z];
            let beside = (0..3).fold(index as i64, |index, a| index + step[a] * grid.block.stride[a] as i64) as usize;
            let source = [0, 1, 2].map(|a| grid.domain.wrap(a, cell[a] as i64 + step[a]));
            for (field, seed) in fields.iter().zip(0..).filter(|_| step.contains(&0)) {
                let expected = match source {
                    [Some(x), Some(y), Some(z)] => noise_at(&grid.domain, [x, y, z], seed),
                    _ => 0.0,
                };
                assert_eq!(field[beside], expected, "{cell:?} + {step:?}");
            }
        }
    }
}

#[test]
fn restriction_sums_children_and_prolongation_is_its_transpose() {
    for domain in [[37, 23, 1], [33, 6, 5], [4, 64, 1]].map(Domain::with_cells).into_iter().chain([round_domain()]) {
        let grid = Grid::serial(&domain);
        let parents = boxes::Boxes::of(&grid).merge().unwrap().parents;
        let (block, step) = (&grid.block, Coarsening::hierarchy(&grid, Coarsest::Distributed).remove(0));
        let (fine, mut restricted, mut expected) =
            (noise::<f32>(&grid, 1), step.block.field(), step.block.field::<f32>());
        step.restrict((block, &fine), &mut restricted, None, 1.0);
        for (index, cell) in block.located_cells() {
            expected[step.block.index_of([0, 1, 2].map(|a| parents[a][cell[a]] as usize))] += fine[index];
        }
        assert!(step.block.cells().indices().all(|cell| (restricted[cell] - expected[cell]).abs() < 1e-5));

        let mut prolonged = block.field();
        step.prolong(&restricted, (block, &mut prolonged));
        assert!((dot(block, &prolonged, &fine) / dot(&step.block, &restricted, &restricted) - 1.0).abs() < 1e-6);
    }
}

#[test]
#[should_panic(expected = "outside its field")]
fn a_field_of_a_smaller_block_is_never_read_past_its_end() {
    let (large, small) = (grid([1500, 1500, 1], false), noise::<f64>(&grid([4, 3, 1], false), 0));
    sweep!(f64, large.block.cells(), |p| Sum([small.at(p)]));
}

#[test]
#[should_panic(expected = "outside its field")]
fn a_stencil_that_is_too_wide_is_refused() {
    let grid = grid([8, 8, 1], false);
    let field = grid.block.field::<f64>();
    sweep!(f64, grid.block.cells(), |p| Sum([field.at(p.behind(1).behind(1).behind(1))]));
}
