//! What a step is asked for, and what it tells its caller.

use super::Inflow;

/// How closely an adaptive step follows the path in time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pace {
    Accurate,
    /// One of a run's first steps, which is long enough to damp the sound of a sudden start. The velocity may jump,
    /// and so may the temperature with the pressure.
    DampingSound,
    /// A step towards a steady flow that is wanted to this fraction. Only its end matters.
    Steady(f64),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Report {
    pub inflow: Inflow,
    pub entropy: super::EntropyBalance,
    pub iterations: Iterations,
    pub converged: bool,
    /// The coupled step's iterations until then. Further ones only make its conservative update smaller.
    pub iterations_to_converge: usize,
    /// The estimated error of an adaptive step, over the accuracy that is asked for.
    pub error: f64,
    /// The rms relative change of n and T in the coupled step's conservative update.
    pub update: f64,
}

impl Report {
    /// Steps aim somewhat under the accuracy. The estimate is rough, so one a little over it is kept.
    pub fn is_accurate(&self) -> bool {
        self.error < 1.5
    }
}

/// Those of the nonlinear iteration, and of the three linear solves within it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Iterations {
    pub outer: usize,
    pub mass: usize,
    pub momentum: usize,
    pub heat: usize,
}

impl Iterations {
    /// Counts one outer iteration, whose linear solves took this many.
    pub(super) fn count_outer(&mut self, mass: usize, momentum: usize, heat: usize) {
        self.outer += 1;
        self.mass += mass;
        self.momentum += momentum;
        self.heat += heat;
    }
}
