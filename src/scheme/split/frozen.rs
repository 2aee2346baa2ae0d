//! The values on faces that the split step takes from the old time level, for (4.6) and (4.7):
//!
//! ```text
//! n̂ = n̂(nᵏ)        ŝ = ŝ(nᵏ, sᵏ)        δt/ρᵏ
//! ```

use crate::grid::{Block, Field, Lanes, Reach, sweep};
use crate::scheme::terms::advection::{Advected, log_jump};
use crate::scheme::{Advection, State, Step};
use crate::thermo::Real;

pub(super) struct Frozen<const D: usize> {
    /// n̂ and ŝ.
    pub face_density: [Field; D],
    pub face_entropy: [Field; D],
    /// δt/ρᵏ, and zero on a closed face.
    pub dt_over_density: [Field; D],
    log_density: Field,
    log_jumps: [Field; D],
}

impl<const D: usize> Frozen<D> {
    pub fn new(block: &Block) -> Self {
        let [face_density, face_entropy, dt_over_density, log_jumps] = std::array::from_fn(|_| block.fields());
        Self { face_density, face_entropy, dt_over_density, log_density: block.field(), log_jumps }
    }

    pub fn take_from(&mut self, step: &Step<D>, old: &State<D>) {
        let Self { face_density, face_entropy, dt_over_density, log_density, log_jumps } = self;
        let (problem, block, advection) = (step.problem, step.problem.block(), step.problem.model.solver.advection);
        let is_wide = advection == Advection::FourthOrder;
        if is_wide {
            sweep!(f64, block.cells(), |p| log_density.set(p, old.density.at(p).logarithm()));
            block.exchange([&mut *log_density], Reach::Faces);
            sweep!(f64, block.cells(), |p| for a in 0..D {
                log_jumps[a].set(p, log_jump(problem, log_density, a, p));
            });
            block.exchange(&mut *log_jumps, Reach::Faces);
        }
        let cells =
            Advected { density: &old.density, entropy: &old.entropy, upwind_velocity: &old.velocity, log_jumps };
        for a in 0..D {
            let faces = block.cells().grown(a);
            sweep!(f64, faces, |p| dt_over_density[a].set(p, step.dt_over_density(a, p)));
            // The wide stencil of the last face reaches past the ghosts, so its owner sends it.
            sweep!(f64, if is_wide { block.cells() } else { faces }, |p| {
                let ([density, entropy], interior) =
                    (cells.on_face(advection, a, p), problem.geometry.interior_faces[a].at(p));
                face_density[a].set(p, interior.gate(density));
                face_entropy[a].set(p, interior.gate(entropy));
            });
        }
        if is_wide {
            block.exchange(face_density.iter_mut().chain(face_entropy), Reach::Faces);
        }
    }
}
