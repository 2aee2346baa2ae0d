//! The values on faces that the split step takes from the old time level, for (4.6) and (4.7):
//!
//! ```text
//! n̂ = n̂(nᵏ)        ŝ = ŝ(nᵏ, sᵏ)        δt/ρᵏ
//! ```

use crate::grid::{Block, Field, Measured, Stencil, sweep};
use crate::real::Real;
use crate::scheme::terms::advection::{Advected, Upwinding, log_jump};
use crate::scheme::{Advection, Problem, State, Step};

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
        let problem = step.problem;
        for (a, faces) in self.dt_over_density.iter_mut().enumerate() {
            sweep!(f64, problem.equal_cells().grown(a), |p| faces.set(p, step.dt_over_density(a, p)));
        }
        if problem.model.solver.advection == Advection::FourthOrder {
            self.find_log_jumps(problem, &old.density);
            self.interpolate::<true>(problem, old);
            problem.block().exchange(self.face_density.iter_mut().chain(&mut self.face_entropy), Stencil::Star);
        } else {
            self.interpolate::<false>(problem, old);
        }
    }

    fn find_log_jumps(&mut self, problem: &Problem<D>, density: &Field) {
        let (Self { log_density, log_jumps, .. }, block) = (self, problem.block());
        sweep!(f64, Measured::equal(block.cells()), |p| log_density.set(p, density.at(p).ln()));
        block.exchange([&mut *log_density], Stencil::Star);
        sweep!(f64, Measured::equal(block.cells()), |p| for a in 0..D {
            log_jumps[a].set(p, log_jump(problem, log_density, a, p));
        });
        block.exchange(log_jumps, Stencil::Star);
    }

    /// Sets n̂ and ŝ. The stencil's width is a constant, so that the narrow kernel holds none of the wide one's code.
    fn interpolate<const IS_WIDE: bool>(&mut self, problem: &Problem<D>, old: &State<D>) {
        let Self { face_density, face_entropy, log_jumps, .. } = self;
        let is_upwind = problem.model.solver.advection == Advection::Upwind;
        let cells = Advected {
            density: &old.density,
            entropy: &old.entropy,
            upwinding: Upwinding::plain(&old.velocity),
            log_jumps,
        };
        for a in 0..D {
            let (face_density, face_entropy) = (&mut face_density[a], &mut face_entropy[a]);
            let interior = &problem.geometry.interior_faces[a];
            // The wide stencil of the last face reaches past the ghosts, so its owner sends it.
            sweep!(f64, if IS_WIDE { problem.equal_cells() } else { problem.equal_cells().grown(a) }, |p| {
                let narrow = if is_upwind { Advection::Upwind } else { Advection::Centred };
                let [density, entropy] = cells.on_face(if IS_WIDE { Advection::FourthOrder } else { narrow }, a, p);
                let interior = interior.at(p);
                face_density.set(p, interior.select_or_zero(density));
                face_entropy.set(p, interior.select_or_zero(entropy));
            });
        }
    }
}
