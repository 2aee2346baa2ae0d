//! The paper's model: Peng and Robinson's a(T), Miqueu's c(T), and no volume shift. c is the paper's (2.2).
//!
//! ```text
//! a = a_c (1 + m (1 − √t))²        c = a b^(2/3) (β₁ (1 − t) + β₂)        t = T/T_c
//! ```
//!
//! The slope m and both β follow from the acentric factor.

use super::{Constants, Cubic, Curve, FluidModel, TemperatureLaws, polynomial};
use crate::real::Real;

pub(super) const CUBIC: Cubic = Cubic {
    covolume: 0.07780,
    attraction: 0.45724,
    middle: 1.0,
    spread_squared: 2.0,
    critical_packing: 0.253_076_586_541_599_5,
    critical_coupling: 0.457_235_528_921_382_2 / 0.077_796_073_903_888_46,
};

#[derive(Clone, Copy, Debug)]
pub(super) struct PengRobinson {
    critical_attraction: f64,
    /// m.
    slope: f64,
    inverse_critical_temperature: f64,
    /// c is a times this line in T, plus the constant.
    pub influence_line: [f64; 2],
    pub constant_influence: f64,
}

impl FluidModel {
    pub fn peng_robinson(constants: Constants) -> Self {
        let Constants { critical_temperature, acentric_factor: w, .. } = constants;
        let slope = if w <= 0.49 {
            polynomial(&[0.37464, 1.54226, -0.26992], w)
        } else {
            polynomial(&[0.379642, 1.485030, -0.164423, 0.016666], w)
        };
        let beta = [-1e-16 / (1.2326 + 1.3757 * w), 1e-16 / (0.9051 + 1.5410 * w)];
        let line = [beta[0] + beta[1], -beta[0] / critical_temperature];
        let laws = PengRobinson {
            critical_attraction: CUBIC.critical_attraction(&constants),
            slope,
            inverse_critical_temperature: 1.0 / critical_temperature,
            influence_line: line.map(|term| term * CUBIC.covolume(&constants).powf(2.0 / 3.0)),
            constant_influence: 0.0,
        };
        Self::new(constants, CUBIC, TemperatureLaws::PengRobinson(laws), 0.0)
    }
}

impl PengRobinson {
    /// a(T) and c(T).
    #[inline(always)]
    pub fn at<X: Real>(&self, temperature: X) -> [Curve<X>; 2] {
        let (m, critical) = (self.slope, self.critical_attraction);
        let root = (temperature * self.inverse_critical_temperature).sqrt();
        let (factor, inverse) = (root.mul_add(-m, 1.0 + m), temperature.recip());
        let a = Curve {
            value: factor * factor * critical,
            slope: factor * root * inverse * (-critical * m),
            curvature: root * inverse * inverse * (0.5 * critical * m * (1.0 + m)),
        };
        let (line, rise) = (polynomial(&self.influence_line, temperature), self.influence_line[1]);
        let c = Curve {
            value: a.value.mul_add(line, self.constant_influence),
            slope: a.slope * line + a.value * rise,
            curvature: a.curvature * line + a.slope * (2.0 * rise),
        };
        [a, c]
    }
}
