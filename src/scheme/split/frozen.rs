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
        match step.problem.model.solver.advection {
            Advection::FourthOrder => self.take_wide(step, old),
            Advection::Upwind => self.take_narrow::<true>(step, old),
            Advection::Centred => self.take_narrow::<false>(step, old),
        }
    }

    /// A stencil of two cells stays within the ghosts, so each rank finds all faces of its own cells.
    fn take_narrow<const IS_UPWIND: bool>(&mut self, step: &Step<D>, old: &State<D>) {
        let cells = advected(old, &self.log_jumps);
        for a in 0..D {
            let (face_density, face_entropy) = (&mut self.face_density[a], &mut self.face_entropy[a]);
            let (dt_over_density, interior) = (&mut self.dt_over_density[a], &step.problem.geometry.interior_faces[a]);
            sweep!(f64, step.problem.cells().grown(a), |p| {
                let advection = if IS_UPWIND { Advection::Upwind } else { Advection::Centred };
                let ([density, entropy], interior) = (cells.on_face(advection, a, p), interior.at(p));
                dt_over_density.set(p, step.dt_over_density(a, p));
                face_density.set(p, interior.gate(density));
                face_entropy.set(p, interior.gate(entropy));
            });
        }
    }

    /// The stencil of a block's last face reaches past the ghosts, so that face's owner sends its values.
    fn take_wide(&mut self, step: &Step<D>, old: &State<D>) {
        let Self { face_density, face_entropy, dt_over_density, log_density, log_jumps } = self;
        let (problem, block) = (step.problem, step.problem.block());
        sweep!(f64, block.cells(), |p| log_density.set(p, old.density.at(p).logarithm()));
        block.exchange([&mut *log_density], Reach::Faces);
        sweep!(f64, block.cells(), |p| for a in 0..D {
            log_jumps[a].set(p, log_jump(problem, log_density, a, p));
        });
        block.exchange(&mut *log_jumps, Reach::Faces);
        let cells = advected(old, log_jumps);
        for a in 0..D {
            sweep!(f64, block.cells().grown(a), |p| dt_over_density[a].set(p, step.dt_over_density(a, p)));
            sweep!(f64, block.cells(), |p| {
                let ([density, entropy], interior) =
                    (cells.on_face(Advection::FourthOrder, a, p), problem.geometry.interior_faces[a].at(p));
                face_density[a].set(p, interior.gate(density));
                face_entropy[a].set(p, interior.gate(entropy));
            });
        }
        block.exchange(face_density.iter_mut().chain(face_entropy), Reach::Faces);
    }
}

fn advected<'a, const D: usize>(old: &'a State<D>, log_jumps: &'a [Field; D]) -> Advected<'a, D> {
    Advected { density: &old.density, entropy: &old.entropy, upwind_velocity: &old.velocity, log_jumps }
}
